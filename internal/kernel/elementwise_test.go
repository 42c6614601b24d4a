package kernel

import (
	"math"
	"testing"
)

func TestElementwiseKernelsMatchTwins(t *testing.T) {
	special := []float64{0, 1, -1, math.NaN(), math.Inf(1), math.Inf(-1), 2.5}
	eachLevel(t, func(t *testing.T, level Level, n int) {
		x, y, z, got, want := fenced(t, n, 1), fenced(t, n, 2), fenced(t, n, 4), fenced(t, n, 3), make([]float64, n)
		for i := range min(n, len(special)*len(special)) {
			x[i], y[i] = special[i%len(special)], special[i/len(special)]
		}
		passes := map[string]func(Level, []float64){
			"fill":     func(l Level, dst []float64) { l.fill(dst, 0.3) },
			"affine":   func(l Level, dst []float64) { l.affineTo(dst, x, 0.3, 2) },
			"sum":      func(l Level, dst []float64) { l.sumOfAffine(dst, x, y, 0.3, 2, -0.7, 5) },
			"product":  func(l Level, dst []float64) { l.productOfAffine(dst, x, y, 0.3, 2, -0.7, 5) },
			"quotient": func(l Level, dst []float64) { l.quotientOfAffine(dst, x, y, 0.3, 2, -0.7, 5) },
			"select":   func(l Level, dst []float64) { l.selectTo(dst, x, y, z) },
		}
		for name, pass := range map[string]func(l Level, dst, x, y []float64){
			"chain": Level.chainTo, "min": Level.minTo, "max": Level.maxTo,
			"less": Level.lessTo, "lessEqual": Level.lessEqualTo, "equal": Level.equalTo,
		} {
			passes[name] = func(l Level, dst []float64) { pass(l, dst, x, y) }
		}
		for name, pass := range map[string]func(l Level, dst, x []float64){
			"abs": Level.absTo, "sqrt": Level.sqrtTo, "floor": Level.floorTo, "exp": Level.expTo, "log": Level.logTo,
		} {
			passes[name] = func(l Level, dst []float64) { pass(l, dst, x) }
		}
		for name, pass := range passes {
			pass(level, got)
			pass(Go, want)
			wantClose(t, name, 1e-15, got, want)
		}
	})
}

func TestExpAndLogOverTheirRange(t *testing.T) {
	const count = 100_000
	x, y, back := make([]float64, count), make([]float64, count), make([]float64, count)
	for i := range x {
		x[i] = -760 + 1469*float64(i)/count
		if i%2 == 1 {
			x[i] /= 1000
		}
	}
	ulps := func(a, b float64) float64 {
		return math.Abs(float64(int64(math.Float64bits(a) - math.Float64bits(b))))
	}
	for level := AVX2; level <= best(); level++ {
		level.expTo(y, x)
		level.logTo(back, y)
		for i, v := range y {
			// The standard library is itself off by an ulp or so, and more for subnormal logarithms.
			log := math.Log(v)
			if v < 0x1p-1022 {
				log = math.Log(v*0x1p54) - 54*math.Ln2
			}
			if ulps(v, math.Exp(x[i])) > 3 || ulps(back[i], log) > 2 {
				t.Fatalf("%v: exp(%v) = %v, want %v; its log is %v, want %v", level, x[i], v, math.Exp(x[i]), back[i], log)
			}
		}
		level.expTo(y[:3], []float64{709.78, 709.79, 1e300})
		wantClose(t, "exp", 1e-15, y[:3], values(1.7928227943945155e308, math.Inf(1), math.Inf(1)))
	}
}
