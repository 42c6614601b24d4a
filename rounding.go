package perp

import (
	"math"
	"math/rand/v2"

	"github.com/perp-solver/perp/internal/parallel"
	"github.com/perp-solver/perp/jac"
	"github.com/perp-solver/perp/sparse"
)

const (
	// roundingError is the error granted per unit of a row's terms: four ulps.
	roundingError = 4 * 0x1p-52
	// probeStep is the relative move by which the terms of a nonlinear row are
	// measured. It is so far above an ulp that a pole or a fast oscillation does
	// not pass for a large term.
	probeStep = 0x1p-24
	probes    = 4
	// A point that has drifted off towards infinity has large terms too, and on
	// an infeasible problem they would excuse any residual. So an allowance stays
	// below driftShare of the row's own data, unless the point is within
	// driftFactor of the size that the data ask for.
	driftShare  = 1e-6
	driftFactor = 1e3
)

// roundingAllowances returns the rounding error of each row of f at x, given
// fx = f(x). clip, if not nil, moves a point into the set where f may be evaluated.
func roundingAllowances(team *parallel.Team, f *jac.Map, x, fx []float64, clip func(x []float64)) []float64 {
	point, values := make([]float64, len(x)), make([]float64, f.Rows)
	eval := func() {
		if clip != nil {
			clip(point)
		}
		f.Eval(team, values, point)
	}
	terms := make([]float64, f.Rows)
	if m, ok := f.M.(*sparse.CSR); ok {
		for i := range terms {
			col, val := m.Row(i)
			for k, j := range col {
				terms[i] += math.Abs(val[k] * x[j])
			}
		}
	} else {
		signs := rand.New(rand.NewPCG(1, 2))
		for range probes {
			for j, xj := range x {
				point[j] = xj * (1 + probeStep*float64(2*signs.IntN(2)-1))
			}
			eval()
			for i, v := range values {
				terms[i] = max(terms[i], finiteOrZero(math.Abs(v-fx[i])/probeStep))
			}
		}
	}
	clear(point)
	eval()
	limitAllowances(terms, values, x)
	return terms
}

// limitAllowances turns the size of each row's terms at x into its allowance,
// given the rows' values at the origin.
func limitAllowances(terms, atOrigin, x []float64) {
	size := 1.0
	for _, xj := range x {
		size = max(size, math.Abs(xj))
	}
	wanted := 0.0 // the size of x that the data ask for
	for i, t := range terms {
		if t > 0 {
			wanted = max(wanted, finiteOrZero(math.Abs(atOrigin[i])/t*size))
		}
	}
	for i, t := range terms {
		constant := min(finiteOrZero(math.Abs(atOrigin[i])), t)
		terms[i] = finiteOrZero(roundingError * (t + constant))
		if size > driftFactor*wanted {
			terms[i] = min(terms[i], driftShare*max(constant, t/size))
		}
	}
}

func finiteOrZero(v float64) float64 {
	if v*0 != 0 {
		return 0
	}
	return v
}
