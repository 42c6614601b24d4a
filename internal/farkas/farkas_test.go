package farkas

import (
	"math"
	"testing"

	"github.com/perp-solver/perp/sparse"
)

func TestProves(t *testing.T) {
	inf := math.Inf(1)
	type vector = []float64
	for _, c := range []struct {
		name         string
		m, q, y      vector
		lower, upper float64
		proves       bool
	}{
		{"negative row", vector{-1, 0, 1, 1}, vector{-1, 0}, vector{1, 0}, 0, inf, true},
		{"opposed rows", vector{1, -1, -1, 1}, vector{-1, 0}, vector{1, 1}, 0, inf, true},
		{"a multiplier of a third", vector{1, -1, -3, 3}, vector{-1, 0}, vector{1, 1.0 / 3}, 0, inf, true},
		{"inconsistent equations", vector{1, 2, 2, 4}, vector{-1, -1}, vector{2, -1 + 1e-12}, -inf, inf, true},
		{"a lower bound in the way", vector{-1, 0, 0, 1}, vector{1, 0}, vector{1, 0}, 2, inf, true},
		{"an upper bound in the way", vector{-1, 0, 0, 1}, vector{3, 0}, vector{-1, 0}, -inf, 2, true},
		{"one ulp from singular", vector{1, -1, -1, 1 + 0x1p-52}, vector{-1, 0}, vector{1, 1}, 0, inf, false},
		{"a tiny entry", vector{1e-300, -1, 0, 1}, vector{-1, 0}, vector{1e-100, 0}, 0, inf, false},
		{"within the tolerance", vector{1, -1, -1, 1}, vector{-1, 1 - 1e-9}, vector{1, 1}, 0, inf, false},
		{"just feasible", vector{1, -1, -1, 1}, vector{-1, 1}, vector{1, 1 - 1e-16}, 0, inf, false},
		{"a multiplier of the wrong sign", vector{1, 0, 0, 1}, vector{1, 1}, vector{-1, 0}, 0, inf, false},
		{"two bounds", vector{0, 0, 0, 0}, vector{-1, -1}, vector{1, 1}, 0, 1, false},
		{"zero", vector{0, 0, 0, 0}, vector{-1, -1}, vector{0, 0}, 0, inf, false},
		{"NaN", vector{0, 0, 0, 0}, vector{-1, -1}, vector{1, math.NaN()}, 0, inf, false},
		{"too short", vector{0, 0, 0, 0}, vector{-1, -1}, vector{1}, 0, inf, false},
	} {
		m, err := sparse.NewCSR(2, 2, []int{0, 2, 4}, []int32{0, 1, 0, 1}, c.m)
		if err != nil {
			t.Fatal(err)
		}
		s := Complementary(m, c.q, func(int) (float64, float64) { return c.lower, c.upper }, 1e-8)
		if got := s.Proves(t.Context(), c.y); got != c.proves {
			t.Errorf("%s: got %v", c.name, got)
		}
	}
}
