package methods

// Equilibration by the iteration of Sinkhorn and Knopp (Pacific J. Math. 21, 1967)
// on the squares of the entries. Unlike a scaling by largest entries, its limit
// does not depend on the units in which the problem was stated; unlike one by
// geometric means, it ignores entries that are rounding errors.

import (
	"math"

	"github.com/perp-solver/perp/sparse"
)

// equilibrationSweeps stops short of the limit, which a reducible matrix does not have.
const equilibrationSweeps = 12

// equilibrate sets rows and cols, which hold ones, to powers of two that bring the
// 2-norms of the rows and columns of a near 1. sums is scratch.
func equilibrate(rows, cols, sums []float64, a *sparse.CSR, sweeps int) {
	for sweep := 0; ; sweep++ {
		clear(sums)
		for i := range rows {
			col, val := a.Row(i)
			sum := 0.0
			for k, j := range col {
				sum += (val[k] * cols[j]) * (val[k] * cols[j])
			}
			rows[i] = inverseRoot(sum)
			for k, j := range col {
				sums[j] += (rows[i] * val[k]) * (rows[i] * val[k])
			}
		}
		if sweep == sweeps {
			break
		}
		for j, sum := range sums {
			cols[j] = inverseRoot(sum)
		}
	}
	for i := range rows {
		rows[i], cols[i] = nearestPowerOfTwo(rows[i]), nearestPowerOfTwo(cols[i])
	}
}

// inverseRoot leaves an empty or overflowing row or column alone.
func inverseRoot(sum float64) float64 {
	if sum > 1e-200 && sum < 1e200 {
		return 1 / math.Sqrt(sum)
	}
	return 1
}

func nearestPowerOfTwo(v float64) float64 {
	_, exponent := math.Frexp(v * math.Sqrt2)
	return math.Ldexp(1, exponent-1)
}
