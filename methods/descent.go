package methods

import (
	"github.com/perp-solver/perp/internal/driver"
	"github.com/perp-solver/perp/jac"
)

// BoxDescent is not implemented.
func BoxDescent(_ *driver.Run, _ *jac.Box, _ jac.Phi, _ []float64) driver.Outcome {
	return driver.Outcome{Stop: driver.Failed, Note: "not implemented"}
}
