package kernel

import (
	"math/rand/v2"
	"slices"
	"testing"
)

// sparseIndices returns count seeded numbers below limit.
func sparseIndices(count, limit int, seed uint64) []int32 {
	random, indices := rand.New(rand.NewPCG(seed, 0)), make([]int32, count)
	for k := range indices {
		indices[k] = int32(random.IntN(limit))
	}
	return indices
}

func sparseConvert[To, From int | int32 | float32 | float64](from []From, scale To) []To {
	to := make([]To, len(from))
	for k, v := range from {
		to[k] = scale * To(v)
	}
	return to
}

func TestRowKernelsMatchTwins(t *testing.T) {
	eachLevel(t, func(t *testing.T, level Level, n int) {
		ptr := append([]int32{0}, sparseIndices(2*n, 4, 1)...)
		for k := range 2 * n {
			ptr[k+1] += ptr[k]
		}
		col, wide := sparseIndices(int(ptr[2*n]), n, 2), fenced(t, int(ptr[2*n]), 3)
		val, parent, rows := sparseConvert(wide, float32(0.1)), sparseIndices(n, 4, 4), sparseIndices(n, n, 5)
		r, diag, inverse, e := fenced(t, n, 6), fenced(t, n, 7), fenced(t, n, 8), fenced(t, 4, 9)
		for i := 0; i < n; i += 3 {
			inverse[i] = 0
		}
		pass := func(level Level) (sweeps, product []float64) {
			z, v, coarse, product := fenced(t, n, 10), fenced(t, n, 11), fenced(t, 3, 12), fenced(t, n, 13)
			level.mulRows(product, sparseConvert(ptr[n:], 1), col, wide, r)
			level.splitForward(z, r, inverse, ptr, col, val, n/4, n)
			level.splitRestrict(coarse, z, rows, parent, ptr, col, val)
			level.splitBackward(z, e, inverse, parent, ptr, col, val, n/4, n)
			level.splitMultiply(v, z, diag, inverse, ptr, col, val, n/4, n)
			return slices.Concat(z, v, coarse), product
		}
		sweeps, product := pass(level)
		wantSweeps, wantProduct := pass(Go)
		wantClose(t, "sweeps", 1e-12, sweeps, wantSweeps)
		wantClose(t, "product", 0, product, wantProduct)
	})
}

func TestRelaxSlicesMatchesItsTwin(t *testing.T) {
	eachLevel(t, func(t *testing.T, level Level, n int) {
		single := func(n int, seed uint64) []float32 { return sparseConvert(fenced(t, n, seed), float32(1)) }
		lengths, x, rows := sparseIndices(n, 5, 1), single(100, 2), single(SliceFields*SliceRows*n, 3)
		col, val := sparseIndices(4*SliceRows*n, len(x), 4), single(4*SliceRows*n, 5)
		pass := func(level Level) []float64 {
			own := single(SliceRows*n, 6)
			change := level.relaxSlices(lengths, own, x, rows, col, val)
			return sparseConvert(append(own, change), 1.0)
		}
		wantClose(t, "own and change", 1e-5, pass(level), pass(Go))
	})
}
