package kernel

import (
	"math"
	"testing"
)

func TestSpectralKernelsMatchTwins(t *testing.T) {
	eachLevel(t, func(t *testing.T, level Level, n int) {
		x, f, fz, lower, upper := fenced(t, n, 1), fenced(t, n, 2), fenced(t, n, 3), fenced(t, n, 4), fenced(t, n, 5)
		for i := range x {
			lower[i] = x[i] - []float64{0, math.Inf(1), 0.2}[i%3]
			upper[i] = x[i] + []float64{0.1, 0, math.Inf(1), 1}[i%4]
		}
		got, want := fenced(t, n, 6), make([]float64, n)
		level.projectedStep(got, x, f, lower, upper, 0.7, 0.5)
		projectedStepGo(want, x, f, lower, upper, 0.7, 0.5)
		wantClose(t, "step", 1e-15, got, want)
		wantClose(t, "secant", 1e-13, values(level.secant(got, fz, x, f, lower, upper)), values(secantGo(got, fz, x, f, lower, upper)))
		for _, bad := range values(math.NaN(), math.Inf(1))[:min(n, 2)] {
			fz[n-1] = bad
			if _, _, sy, _, _, _, _ := level.secant(x, fz, x, f, lower, upper); !math.IsNaN(sy) {
				t.Errorf("s'y is %v with %v in fz", sy, bad)
			}
		}
	})
}
