package methods

import (
	"errors"
	"math"

	"github.com/perp-solver/perp/internal/driver"
	"github.com/perp-solver/perp/linsolve"
	"github.com/perp-solver/perp/sparse"
)

// A newtonSystem is H = diag(inX) + diag(inF) J, the matrix of every Newton-like
// step of the chain. It has the pattern of J, so one analysis serves them all.
type newtonSystem struct {
	run *driver.Run
	h   *sparse.CSR
	lu  linsolve.LU

	augmented   *sparse.CSR // [d I, H; H', -d I]
	augmentedOf *sparse.CSR // the h whose pattern it has
	augmentedLU linsolve.LU
	both        []float64
}

// assemble sets H, with J + shift I for J.
func (s *newtonSystem) assemble(run *driver.Run, j *scaledJacobian, inX, inF []float64, shift float64) {
	if s.run = run; !j.matrix.SamePattern(s.h) {
		s.h = j.matrix.Clone()
	}
	ptr, _, given := j.matrix.Raw()
	val := s.h.Values()
	for i, weight := range inF {
		for k := ptr[i]; k < ptr[i+1]; k++ {
			val[k] = weight * given[k]
		}
		val[j.diagonal[i]] += inX[i] + weight*shift
	}
}

// factor prepares solve. If H is singular, solve ignores the dependent equations.
func (s *newtonSystem) factor() (usable, singular bool) {
	err := s.lu.Factor(s.run.Ctx, s.h)
	_, singular = errors.AsType[*linsolve.SingularError](err)
	return err == nil || singular, singular
}

// solve sets d to the solution of H d = b, and reports whether it is finite.
func (s *newtonSystem) solve(d, b []float64) bool {
	s.lu.SolveTo(d, b)
	return finiteVector(d)
}

// leastSquares sets d to the minimiser of |H d - b|^2 + damping^2 |d|^2. The
// augmented system stays sparse where the normal equations would fill in.
func (s *newtonSystem) leastSquares(d, b []float64, damping float64) bool {
	n := len(d)
	if s.augmentedOf != s.h {
		s.augment()
	}
	ptr, _, val := s.augmented.Raw()
	next := make([]int, n)
	for i := range n {
		next[i] = ptr[n+i]
	}
	for i := range n {
		col, entries := s.h.Row(i)
		val[ptr[i]], val[ptr[n+i+1]-1] = damping, -damping
		copy(val[ptr[i]+1:], entries)
		for k, j := range col {
			val[next[j]] = entries[k]
			next[j]++
		}
	}
	if s.augmentedLU.Factor(s.run.Ctx, s.augmented) != nil {
		return false
	}
	clear(s.both[copy(s.both, b):])
	s.augmentedLU.SolveTo(s.both, s.both)
	copy(d, s.both[n:])
	return finiteVector(d) && !math.IsNaN(damping)
}

func (s *newtonSystem) augment() {
	n, _ := s.h.Dims()
	var b sparse.Builder
	for i := range n {
		b.Add(i, i, 0)
		b.Add(n+i, n+i, 0)
		col, _ := s.h.Row(i)
		for _, j := range col {
			b.Add(i, n+int(j), 0)
			b.Add(n+int(j), i, 0)
		}
	}
	s.augmented, _ = b.Build(2*n, 2*n) // the indices are in range
	s.augmentedOf, s.both = s.h, make([]float64, 2*n)
}
