package perp

import (
	"context"
	"errors"

	"github.com/perp-solver/perp/scenarios"
)

// Stochastic holds the options of problems with scenarios.
type Stochastic struct {
	// Model is "slack" (the default), "ev", "erm" or "erm-min".
	Model string
	// Slacks is "eliminate" (the default) or "keep".
	Slacks string
	// Weights is "unit" (the default) or "probability".
	Weights string
	// Lambda in (0, 1] weighs the NCP function against the product; the default is 0.5.
	Lambda float64
	// Group, if set, joins the processes that each hold a share of the scenarios.
	// All of them must solve with the same options.
	Group scenarios.Group
}

// Risk describes how a point violates the scenarios.
type Risk struct {
	// Probability is that of the scenarios in which some row is violated by more than the tolerance.
	Probability float64
	// Worst is the largest violation of any row in any scenario.
	Worst float64
	// Expected is the mean over the scenarios of their largest violation.
	Expected float64
}

// Exceedance returns, for each of the ascending levels, the probability that a
// scenario's largest violation at x exceeds it.
func Exceedance(_ context.Context, _ Problem, _, _ []float64, _ Options) ([]float64, error) {
	return nil, errors.New("stochastic problems are not implemented")
}
