package perp

import (
	"math"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"
)

func TestBadDataAndOptionsAreNamed(t *testing.T) {
	good := squareLCP([]float64{-1, 1}, 1, 0, 0, 1)
	identity := Function{Eval: func(dst, x []float64) { dst[0] = x[0] - 1 }}
	wrongJacobian := identity
	wrongJacobian.Jacobian = func([]float64) Matrix { return mat.NewDense(2, 1, nil) }
	for want, c := range map[string]struct {
		problem Problem
		options Options
	}{
		"problem is nil":                      {problem: (*LCP)(nil)},
		"0 unknowns":                          {problem: LCP{}},
		"M is missing":                        {problem: LCP{Q: []float64{1}}},
		"M is 2 x 2; it must be 1 x 1":        {problem: LCP{M: good.M, Q: []float64{1}}},
		"M has NaN in row 2, column 1":        {problem: squareLCP([]float64{1, 1}, 1, 0, math.NaN(), 1)},
		"q has +Inf in entry 2":               {problem: LCP{M: good.M, Q: []float64{1, math.Inf(1)}}},
		"lower bound has 1 entries":           {problem: LCP{M: good.M, Q: good.Q, Lower: []float64{0}}},
		"variable 2 has the lower bound 0":    {problem: LCP{M: good.M, Q: good.Q, Upper: []float64{1, -1}}},
		"no finite value":                     {problem: LCP{M: good.M, Q: good.Q, Lower: []float64{0, math.Inf(1)}}},
		"F has neither":                       {problem: NCP{N: 1}},
		"Jacobian of F is 2 x 1":              {problem: NCP{N: 1, F: wrongJacobian}},
		"start has 1 entries":                 {good, Options{Start: []float64{1}}},
		"start has NaN in entry 1":            {good, Options{Start: []float64{math.NaN(), 1}}},
		"tolerance is NaN":                    {good, Options{Tol: math.NaN()}},
		"iteration limit is -1":               {good, Options{MaxIter: -1}},
		"threads is -2":                       {good, Options{Threads: -2}},
		`unknown method "simplex"`:            {good, Options{Method: "simplex"}},
		"dfcg does not solve problems with b": {LCP{M: good.M, Q: good.Q, Upper: []float64{1, 1}}, Options{Method: "dfcg"}},
	} {
		if _, err := Solve(t.Context(), c.problem, c.options); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
}
