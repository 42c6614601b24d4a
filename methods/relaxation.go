package methods

// Projected Gauss-Seidel sweeps, x_i <- clip(x_i - (M x + q)_i / w_i), with
//
//	w_i = max(m_ii, (m_ii + sum of |m_ij| over j != i) / 2).
//
// On a dominant row that is the usual sweep. The larger weight makes it converge
// on a skew part of any size too, as in the triangular skew-symmetric iteration of
// Krukier (Appl. Numer. Math. 30, 1999). A sweep needs no set-up and moves the
// active set as it goes, so on a well-conditioned problem nothing is faster.

import (
	"math"

	"github.com/perp-solver/perp/internal/driver"
	"github.com/perp-solver/perp/internal/parallel"
)

const (
	// A sweep updates one of relaxationStages ranges of rows at a time, all its rows
	// at once. Of couplings spread at random, only that share then sees an old value.
	relaxationStages = 32
	relaxationGrain  = 1024
	// An iteration is relaxationSweeps sweeps, and must cut the residual to
	// relaxationProgress of what it was, or Krylov methods will do better.
	relaxationSweeps   = 10
	relaxationProgress = 0.6
)

// relax sweeps, and reports whether the phase should go on.
func (p *sparseLCP) relax() bool {
	s := &p.progress
	if s.steps > 1 && !(p.residual < relaxationProgress*s.mark) {
		return false
	}
	s.mark = p.residual
	for range relaxationSweeps {
		if p.sweep() <= p.tol/2 || p.run.Halted() != driver.Continue {
			break
		}
	}
	return true
}

// sweep returns the largest residual that it met.
func (p *sparseLCP) sweep() (worst float64) {
	n := len(p.x)
	p.run.Evaluations++
	for start, length := 0, parallel.Blocks(n, relaxationStages); start < n; start += length {
		next := p.step[:min(length, n-start)]
		worst = max(worst, p.run.Team.Max(len(next), relaxationGrain, func(_, lo, hi int) (worst float64) {
			for k := lo; k < hi; k++ {
				i := start + k
				col, val := p.m.Row(i)
				f, sum, diagonal := p.q[i], 0.0, 0.0
				for e, j := range col {
					f, sum = f+val[e]*p.x[j], sum+math.Abs(val[e])
					if int(j) == i {
						diagonal = val[e]
					}
				}
				lower, upper := p.box.Bounds(i)
				next[k] = min(max(p.x[i]-f/max(diagonal, sum/2), lower), upper)
				worst = max(worst, p.box.RowResidual(i, p.x[i], f))
			}
			return worst
		}))
		copy(p.x[start:], next)
	}
	return worst
}
