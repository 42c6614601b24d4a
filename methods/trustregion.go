package methods

import (
	"github.com/perp-solver/perp/internal/driver"
	"github.com/perp-solver/perp/jac"
)

// BoxTrustRegion is not implemented.
func BoxTrustRegion(_ *driver.Run, _ *jac.Box, _ jac.Phi, _ []float64) driver.Outcome {
	return driver.Outcome{Stop: driver.Failed, Note: "not implemented"}
}
