package methods

import (
	"github.com/perp-solver/perp/internal/driver"
	"github.com/perp-solver/perp/jac"
)

// Auto is not implemented.
func Auto(_ *driver.Run, _ *jac.Box, _ jac.Phi, _ []float64) driver.Outcome {
	return driver.Outcome{Stop: driver.Failed, Note: "not implemented"}
}
