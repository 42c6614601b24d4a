package kernel

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"
)

// eachLevel runs test on every level that this processor has, at lengths that
// reach each part of an unrolled loop.
func eachLevel(t *testing.T, test func(t *testing.T, level Level, n int)) {
	for level := range best() + 1 {
		for _, n := range []int{0, 1, 2, 3, 4, 5, 7, 8, 9, 15, 16, 17, 31, 33, 47, 63, 64, 65, 127, 1001} {
			t.Run(fmt.Sprint(level, "/", n), func(t *testing.T) { test(t, level, n) })
		}
	}
}

// fenced returns n seeded normal values at an odd alignment, between NaNs that
// spoil a read past either end. The test fails if one of them is overwritten.
func fenced(t *testing.T, n int, seed uint64) []float64 {
	const margin, fence = 9, 0x7ff8_dead_beef_0000
	random, all := rand.New(rand.NewPCG(seed, uint64(n))), make([]float64, n+2*margin)
	outside := func(i int) bool { return i < margin || i >= margin+n }
	for i := range all {
		if all[i] = random.NormFloat64(); outside(i) {
			all[i] = math.Float64frombits(fence)
		}
	}
	t.Cleanup(func() {
		for i, v := range all {
			if outside(i) && math.Float64bits(v) != fence {
				t.Errorf("wrote element %d of %d", i-margin, n)
			}
		}
	})
	return all[margin : margin+n : margin+n]
}

// wantClose fails unless got is want to within tol, relative above 1. NaN matches NaN.
func wantClose(t *testing.T, name string, tol float64, got, want []float64) {
	t.Helper()
	for i, w := range want {
		g := got[i]
		if near := math.Abs(g-w) <= tol*max(1, min(math.Abs(g), math.Abs(w))); !near && g != w && (!math.IsNaN(g) || !math.IsNaN(w)) {
			t.Fatalf("%s[%d] = %v, want %v", name, i, g, w)
		}
	}
}

// values gathers a kernel's results for wantClose.
func values(v ...float64) []float64 { return v }

func TestChoose(t *testing.T) {
	for _, c := range []struct {
		forced     string
		best, want Level
		bad        bool
	}{
		{"", AVX512, AVX512, false},
		{"", Go, Go, false},
		{"go", AVX512, Go, false},
		{"avx2", AVX512, AVX2, false},
		{"avx512", AVX2, Go, true},
		{"sse", AVX512, Go, true},
	} {
		if got, err := choose(c.forced, c.best); got != c.want || (err != nil) != c.bad {
			t.Errorf("choose(%q, %v) = %v, %v", c.forced, c.best, got, err)
		}
	}
}
