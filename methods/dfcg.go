package methods

import (
	"github.com/perp-solver/perp/internal/driver"
	"github.com/perp-solver/perp/jac"
)

// DFCG is not implemented.
func DFCG(_ *driver.Run, _ *jac.Box, _ jac.Phi, _ []float64) driver.Outcome {
	return driver.Outcome{Stop: driver.Failed, Note: "not implemented"}
}

// DFCGTwoTerm is not implemented.
func DFCGTwoTerm(_ *driver.Run, _ *jac.Box, _ jac.Phi, _ []float64) driver.Outcome {
	return driver.Outcome{Stop: driver.Failed, Note: "not implemented"}
}
