package methods

import (
	"github.com/perp-solver/perp/internal/driver"
	"github.com/perp-solver/perp/jac"
)

// BoxLM is not implemented.
func BoxLM(_ *driver.Run, _ *jac.Box, _ jac.Phi, _ []float64) driver.Outcome {
	return driver.Outcome{Stop: driver.Failed, Note: "not implemented"}
}
