package perp_test

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/perp-solver/perp"
)

func twoUnknowns(t *testing.T, rows ...string) perp.Function {
	t.Helper()
	formulas := perp.Formulas{N: 2, Rows: len(rows)}
	for k, row := range rows {
		formulas.Families = append(formulas.Families, perp.Family{Rows: string(rune('1' + k)), Formula: row})
	}
	f, err := formulas.Compile()
	if err != nil {
		t.Fatal(err)
	}
	return f
}

func TestLinearContradictionsOfEveryKindAreProved(t *testing.T) {
	for name, c := range map[string]struct {
		problem perp.Problem
		start   []float64
		want    []float64
	}{
		"generalized": {
			problem: perp.GCP{N: 2, F: twoUnknowns(t, "x[1] - x[2] - 1", "x[2] - x[1]"), G: twoUnknowns(t, "x[1]", "x[2] + 1")},
			want:    []float64{1, 1, 0, 0},
		},
		"equations": {
			problem: perp.Equations{N: 2, F: twoUnknowns(t, "x[1] + x[2] - 1"), G: twoUnknowns(t, "2 - x[1]", "-x[2]"), FRows: 1, GRows: 2},
			want:    []float64{-1, -1, -1},
		},
		"hidden by the rounding of a far start": {
			problem: perp.LCP{M: mat.NewDense(2, 2, []float64{1, -1, -1, 1}), Q: []float64{-1e-6, 0}},
			start:   []float64{1e12, 1e12}, want: []float64{1, 1},
		},
	} {
		r, err := perp.Solve(t.Context(), c.problem, perp.Options{Start: c.start})
		if err != nil || r.Status != perp.Infeasible || len(r.Certificate) != len(c.want) {
			t.Fatalf("%s: got %+v and %v", name, r, err)
		}
		for i, y := range r.Certificate {
			if math.Abs(y-c.want[i]) > 1e-6 {
				t.Errorf("%s: the certificate is %v, want %v", name, r.Certificate, c.want)
			}
		}
	}
}
