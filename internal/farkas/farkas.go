// Package farkas checks, in exact arithmetic, that linear conditions cannot hold.
//
// If each y_i has the sign that row i of A x + b must have, then y'(A x + b) >= 0
// wherever the conditions hold. So they never hold if y'(A x + b) < 0 for every x
// within the bounds. No tolerance helps the proof: a system that is only badly scaled or
// nearly singular has no such y.
package farkas

import (
	"context"
	"math"
	"math/big"

	"github.com/perp-solver/perp/sparse"
)

// A Sign is the condition on one row.
type Sign int8

// The conditions.
const (
	NonNegative Sign = iota
	NonPositive
	Zero
	Any
)

// A System asks for an x within its bounds at which each row of A x + B has its sign.
type System struct {
	A      *sparse.CSR
	B      []float64
	Sign   func(row int) Sign
	Bounds func(column int) (lower, upper float64)
	// Tol is the violation of a row that counts as none. A system that can be met so
	// closely, or to the rounding of B, is not called infeasible even if it is.
	Tol float64
}

// Complementary returns the conditions that bounds put on the rows of a mixed
// complementarity problem with the function m x + q.
func Complementary(m *sparse.CSR, q []float64, bounds func(int) (lower, upper float64), tol float64) *System {
	return &System{A: m, B: q, Bounds: bounds, Tol: tol, Sign: func(i int) Sign {
		switch lower, upper := bounds(i); {
		case math.IsInf(lower, -1) && math.IsInf(upper, 1):
			return Zero
		case math.IsInf(upper, 1):
			return NonNegative
		case math.IsInf(lower, -1):
			return NonPositive
		}
		return Any
	}}
}

// Multipliers returns the interval in which the y of a row with this sign lies.
func (s Sign) Multipliers() (lower, upper float64) {
	if s == NonPositive || s == Zero {
		lower = math.Inf(-1)
	}
	if s == NonNegative || s == Zero {
		upper = math.Inf(1)
	}
	return lower, upper
}

// Proves reports whether y shows that the system has no solution. Some entries of
// A'y may have to vanish, which floating-point numbers can seldom achieve; y then
// counts if it can be corrected to a rational vector that does.
func (s *System) Proves(ctx context.Context, y []float64) bool { return s.Proof(ctx, y) != nil }

// Proof returns nil unless y proves it, and else y or its correction, rounded.
func (s *System) Proof(ctx context.Context, y []float64) []float64 {
	if len(y) != len(s.B) || !finite(y) || !finite(s.B) || !finite(s.A.Values()) {
		return nil
	}
	exact := make([]*big.Float, len(y))
	for i, yi := range y {
		if yi != 0 {
			exact[i] = big.NewFloat(yi)
		}
	}
	columns := s.A.Transpose()
	tight, plausible := s.tightColumns(columns, y)
	if !plausible {
		return nil
	}
	if s.separates(ctx, columns, exact) {
		return y
	}
	corrected := correct(ctx, columns, tight, y)
	if exact = integers(corrected); exact == nil || !s.separates(ctx, columns, exact) {
		return nil
	}
	rounded := make([]float64, len(y))
	for i, yi := range corrected {
		if yi != nil {
			rounded[i], _ = yi.Float64()
		}
	}
	return rounded
}

// Plausible reports whether y would be a proof but for small errors in A'y.
func (s *System) Plausible(y []float64) bool {
	_, plausible := s.tightColumns(s.A.Transpose(), y)
	return plausible
}

func finite(v []float64) bool {
	for _, vi := range v {
		if math.IsNaN(vi) || math.IsInf(vi, 0) {
			return false
		}
	}
	return true
}

// tightColumns returns the unbounded columns in which A'y is nearly 0, and whether y
// is otherwise a proof in floating point. It can refuse y, but proves nothing.
func (s *System) tightColumns(columns *sparse.CSR, y []float64) (tight []int, plausible bool) {
	const nearly, rounding = 1e-8, 1e-13
	largest := 0.0 // of y'(A x + b)
	for i, yi := range y {
		largest += yi*s.B[i] + math.Abs(yi)*(s.Tol+rounding*math.Abs(s.B[i]))
	}
	_, n := s.A.Dims()
	for j := range n {
		rows, entries := columns.Row(j)
		slope, terms := 0.0, 0.0
		for k, i := range rows {
			slope, terms = slope+entries[k]*y[i], terms+math.Abs(entries[k]*y[i])
		}
		switch lower, upper := s.Bounds(j); {
		case terms == 0:
		case math.Abs(slope) <= nearly*terms && math.IsInf(upper-lower, 1):
			tight = append(tight, j)
		case slope > 0:
			largest += slope * upper
		default:
			largest += slope * lower
		}
	}
	return tight, largest < 0
}

// separates is the proof itself. A nil entry of y is 0.
func (s *System) separates(ctx context.Context, columns *sparse.CSR, y []*big.Float) bool {
	var largest, slope exactSum
	for i, yi := range y {
		if yi == nil {
			continue
		}
		lower, upper := s.Sign(i).Multipliers()
		if sign := float64(yi.Sign()); sign < lower || sign > upper {
			return false
		}
		largest.add(s.B[i], yi)
	}
	_, n := s.A.Dims()
	for j := range n {
		rows, entries := columns.Row(j)
		slope.total.SetInt64(0)
		for k, i := range rows {
			if y[i] != nil {
				slope.add(entries[k], y[i])
			}
		}
		if slope.total.Sign() == 0 {
			continue
		}
		best, upper := s.Bounds(j)
		if slope.total.Sign() > 0 {
			best = upper
		}
		if math.IsInf(best, 0) || ctx.Err() != nil {
			return false
		}
		largest.add(best, &slope.total)
	}
	return largest.total.Sign() < 0
}

// An exactSum adds products without rounding: big.Float stores only the bits in use.
type exactSum struct{ total, factor, product big.Float }

func (s *exactSum) add(a float64, b *big.Float) {
	s.product.SetPrec(big.MaxPrec).Mul(s.factor.SetFloat64(a), b)
	s.total.SetPrec(big.MaxPrec).Add(&s.total, &s.product)
}
