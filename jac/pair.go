package jac

import (
	"math"

	"github.com/perp-solver/perp/internal/parallel"
)

// A Pair is the generalized complementarity problem 0 <= F(x) perp G(x) >= 0.
// Both maps are square.
type Pair struct {
	F, G *Map
}

// RowResidual returns |min(f, g)|, or +Inf unless both are finite.
func (*Pair) RowResidual(f, g float64) float64 {
	if math.IsNaN(f*0 + g*0) {
		return math.Inf(1)
	}
	return math.Abs(min(f, g))
}

// Residual returns the largest RowResidual, given f = F(x) and g = G(x).
func (p *Pair) Residual(team *parallel.Team, f, g []float64) float64 {
	return team.Max(len(f), parallel.Grain, func(_, lo, hi int) float64 {
		worst := 0.0
		for i := lo; i < hi; i++ {
			worst = max(worst, p.RowResidual(f[i], g[i]))
		}
		return worst
	})
}
