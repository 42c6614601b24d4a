package kernel

import (
	"math"
	"slices"
	"testing"
)

func TestFischerKernelsMatchTwins(t *testing.T) {
	eachLevel(t, func(t *testing.T, level Level, n int) {
		x, f, gOld, dOld := fenced(t, n, 1), fenced(t, n, 2), fenced(t, n, 3), fenced(t, n, 4)
		if n > 2 {
			x[0], f[0], x[1], f[2] = 0, 0, 0, 0
		}
		passes := func(l Level) []float64 {
			z, g, d := fenced(t, n, 5), fenced(t, n, 6), fenced(t, n, 7)
			squares, residual := l.fischerMerit(x, f)
			l.fischerProbe(z, g, x, f, 0.1)
			gg, gy, gd := l.differenceGradient(g, z, f, gOld, dOld, 0.3)
			dd := l.threeTermStep(z, d, z, g, gOld, dOld, -1, 0.4, 0.2, 0.5)
			return slices.Concat(values(squares, residual, gg, gy, gd, dd), z, g, d)
		}
		wantClose(t, "passes", 1e-13, passes(level), passes(Go))
	})
}

func TestFischerMeritAtExtremes(t *testing.T) {
	for level := range best() + 1 {
		merit := func(a, b float64) float64 {
			squares, _ := level.fischerMerit(values(a), values(b))
			return squares
		}
		wantClose(t, "merit", 1e-15, values(merit(3, 4), merit(-3, -4), merit(0, 0), merit(2, 1e17), merit(2, 1e300), merit(1e300, -2)),
			values(4, 144, 0, 4, 4, 4))
		for _, bad := range values(math.NaN(), math.Inf(1), math.Inf(-1)) {
			if merit(0, bad)*0 == 0 || merit(bad, 0)*0 == 0 {
				t.Errorf("%v: the merit at %v is finite", level, bad)
			}
		}
	}
}

func TestFischerProbeIsTheGradient(t *testing.T) {
	const h = 1e-6
	half := func(a, b float64) float64 { return math.Pow(a+b-math.Hypot(a, b), 2) / 2 }
	x, f, z, p := fenced(t, 50, 1), fenced(t, 50, 2), make([]float64, 50), make([]float64, 50)
	FischerProbe(z, p, x, f, 1)
	for i, a := range x {
		b := f[i]
		wantClose(t, "gradient", 1e-7, values(p[i], z[i]-a), values((half(a+h, b)-half(a-h, b))/(2*h), (half(a, b+h)-half(a, b-h))/(2*h)))
	}
}
