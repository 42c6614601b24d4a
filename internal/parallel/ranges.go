package parallel

import (
	"context"
	"slices"
)

// Grain is the usual block length for passes over vectors: a few vectors of
// this length stay in a core's second-level cache, and shorter work is not
// worth a second thread.
const Grain = 8192

// Blocks returns the number of ranges of length grain that cover [0, n).
func Blocks(n, grain int) int { return (n + grain - 1) / grain }

// For calls body on the consecutive ranges of length grain that cover [0, n).
func (t *Team) For(n, grain int, body func(worker, lo, hi int)) {
	if n <= grain {
		if n > 0 {
			body(0, 0, n)
		}
		return
	}
	t.Run(Blocks(n, grain), func(worker, block int) {
		body(worker, block*grain, min(n, (block+1)*grain))
	})
}

// Try is Run for long jobs: once ctx ends it skips the remaining blocks and
// returns the context's error.
func (t *Team) Try(ctx context.Context, blocks int, body func(worker, block int)) error {
	t.Run(blocks, func(worker, block int) {
		if ctx.Err() == nil {
			body(worker, block)
		}
	})
	return ctx.Err()
}

// Sum adds the values of body over the ranges of For, in block order.
func (t *Team) Sum(n, grain int, body func(worker, lo, hi int) float64) float64 {
	if n > 0 && n <= grain {
		return body(0, 0, n)
	}
	var total [1]float64
	t.Reduce(total[:], nil, n, grain, func(worker, lo, hi int, sums, _ []float64) {
		sums[0] = body(worker, lo, hi)
	})
	return total[0]
}

// Max returns the largest of zero and the values of body over the ranges of
// For, or NaN if any is NaN.
func (t *Team) Max(n, grain int, body func(worker, lo, hi int) float64) float64 {
	if n > 0 && n <= grain {
		return max(0, body(0, 0, n))
	}
	var largest [1]float64
	t.Reduce(nil, largest[:], n, grain, func(worker, lo, hi int, _, maxes []float64) {
		maxes[0] = body(worker, lo, hi)
	})
	return largest[0]
}

// Reduce is Sum and Max for several values in one pass. Each range gets zeroed
// slices as long as sums and maxes to fill; both arguments are overwritten.
func (t *Team) Reduce(sums, maxes []float64, n, grain int, body func(worker, lo, hi int, sums, maxes []float64)) {
	split, width := len(sums), len(sums)+len(maxes)
	parts := t.zeros(Blocks(n, grain) * width)
	if n > 0 && n <= grain { // spares short work the allocation of a closure
		body(0, 0, n, parts[:split], parts[split:])
	} else {
		t.For(n, grain, func(worker, lo, hi int) {
			part := parts[lo/grain*width:][:width]
			body(worker, lo, hi, part[:split], part[split:])
		})
	}
	clear(sums)
	clear(maxes)
	for rest := parts; len(rest) > 0; rest = rest[width:] {
		for k := range sums {
			sums[k] += rest[k]
		}
		for k := range maxes {
			maxes[k] = max(maxes[k], rest[split+k])
		}
	}
}

func (t *Team) zeros(n int) []float64 {
	if t == nil {
		return make([]float64, n)
	}
	t.parts = slices.Grow(t.parts[:0], n)[:n]
	clear(t.parts)
	return t.parts
}
