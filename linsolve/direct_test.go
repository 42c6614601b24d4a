package linsolve

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/perp-solver/perp/sparse"
)

func directBuild(t testing.TB, n int, fill func(add func(i, j int, v float64))) *sparse.CSR {
	t.Helper()
	var b sparse.Builder
	fill(b.Add)
	a, err := b.Build(n, n)
	if err != nil {
		t.Fatal(err)
	}
	return a
}

// directMesh is the Laplacian, with convection of the given strength, on a cube.
func directMesh(t testing.TB, side, dimensions int, convection float64) *sparse.CSR {
	n := int(math.Pow(float64(side), float64(dimensions)))
	return directBuild(t, n, func(add func(i, j int, v float64)) {
		for i := range n {
			add(i, i, 2*float64(dimensions))
			for stride := 1; stride < n; stride *= side {
				if i/stride%side > 0 {
					add(i, i-stride, -1-convection)
					add(i-stride, i, -1+convection)
				}
			}
		}
	})
}

// directRandom has a hidden transversal and about perRow more entries in a row.
func directRandom(t testing.TB, rng *rand.Rand, n, perRow int) *sparse.CSR {
	return directBuild(t, n, func(add func(i, j int, v float64)) {
		for i, j := range rng.Perm(n) {
			add(i, j, 1+rng.Float64())
			for range rng.IntN(2*perRow + 1) {
				add(i, rng.IntN(n), rng.NormFloat64())
			}
		}
	})
}

func directProduct(a *sparse.CSR, x []float64) (product, magnitude []float64) {
	product, magnitude = make([]float64, len(x)), make([]float64, len(x))
	for i := range x {
		col, val := a.Row(i)
		for k, j := range col {
			product[i] += val[k] * x[j]
			magnitude[i] += math.Abs(val[k])
		}
	}
	return product, magnitude
}

// directBackwardError solves a consistent system in place and returns the
// residual relative to the norms of the matrix and the solution.
func directBackwardError(a *sparse.CSR, solve func(x, b []float64)) float64 {
	n, _ := a.Dims()
	x := make([]float64, n)
	for i := range x {
		x[i] = 2 + math.Sin(float64(i))
	}
	b, magnitude := directProduct(a, x)
	copy(x, b)
	solve(x, x)
	residual, _ := directProduct(a, x)
	for i := range residual {
		residual[i] -= b[i]
	}
	return largestMagnitude(residual) / max(largestMagnitude(magnitude)*largestMagnitude(x), 1e-300)
}
