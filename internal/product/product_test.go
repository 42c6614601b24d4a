package product

import (
	"math"
	"slices"
	"testing"

	"github.com/perp-solver/perp/internal/parallel"
	"github.com/perp-solver/perp/sparse"
)

func TestParallelProductsHaveTheSerialBits(t *testing.T) {
	const rows, cols = 30_000, 20_001
	var b sparse.Builder
	for k := range 5 * rows {
		b.Add(k/5, k*7919%cols, math.Sin(float64(k)))
	}
	a, err := b.Build(rows, cols)
	if err != nil {
		t.Fatal(err)
	}
	x := make([]float64, rows)
	for i := range x {
		x[i] = math.Cos(float64(i))
	}
	both := func(op sparse.Operator) []float64 {
		dst := make([]float64, rows+cols)
		op.MulVecTo(dst[:rows], x[:cols])
		op.MulTransVecTo(dst[rows:], x)
		return dst
	}
	team := parallel.NewTeam(3)
	defer team.Rest()
	if !slices.Equal(both(a), both(Parallel(a, team))) {
		t.Error("the parallel products differ from the serial ones")
	}
}
