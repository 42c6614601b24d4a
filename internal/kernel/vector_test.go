package kernel

import (
	"fmt"
	"math"
	"slices"
	"testing"
)

func TestVectorKernelsMatchTwins(t *testing.T) {
	eachLevel(t, func(t *testing.T, level Level, n int) {
		x, y, got, want := fenced(t, n, 1), fenced(t, n, 2), fenced(t, n, 3), make([]float64, n)
		wantClose(t, "dot", 1e-13, values(level.dot(x, y)), values(dotGo(x, y)))
		wantClose(t, "sum", 1e-13, values(level.sum(x)), values(sumGo(x)))
		wantClose(t, "maxAbs", 0, values(level.maxAbs(x)), values(maxAbsGo(x)))
		wantClose(t, "naturalResidual", 0, values(level.naturalResidual(x, y)), values(naturalResidualGo(x, y)))
		for name, pass := range map[string]func(Level, []float64){
			"scaleTo": func(l Level, dst []float64) { l.scaleTo(dst, 0.3, x) },
			"axpyTo":  func(l Level, dst []float64) { l.axpyTo(dst, 0.3, x, y) },
			"axpbyTo": func(l Level, dst []float64) { l.axpbyTo(dst, 0.3, x, -0.7, y) },
			"mulTo":   func(l Level, dst []float64) { l.mulTo(dst, x, y) },
			"clampTo": func(l Level, dst []float64) { l.clampTo(dst, x, -0.5, 1) },
		} {
			pass(level, got)
			pass(Go, want)
			wantClose(t, name, 1e-15, got, want)
		}
	})
}

func TestMaximaSeeEveryNonFiniteElement(t *testing.T) {
	eachLevel(t, func(t *testing.T, level Level, n int) {
		x, y := fenced(t, n, 1), fenced(t, n, 2)
		for i := range min(n, 70) {
			kept := x[i]
			x[i] = []float64{math.NaN(), math.Inf(1), math.Inf(-1)}[i%3]
			_, inAbs := level.maxAbs(x)
			_, _, inX := level.naturalResidual(x, y)
			_, _, inF := level.naturalResidual(y, x)
			if inAbs == 0 || inX == 0 || inF == 0 || FirstNonFinite(x) != i {
				t.Fatalf("missed %v in element %d", x[i], i)
			}
			x[i] = kept
		}
	})
}

func TestReductionsOnKnownValues(t *testing.T) {
	x, f := []float64{0, 2, -0.5, 1, 1}, []float64{3, -1, 4, 0, 1}
	residual, negative := NaturalResidual(x, f)
	_, early := NaturalResidual(x[:2], f)
	wantClose(t, "reductions", 0, values(Dot(x, f), Sum(x), MaxAbs(f), residual, MaxAbs(values(math.NaN()))), values(-3, 3.5, 4, 1, math.Inf(1)))
	if !negative || early || FirstNonFinite(x) != -1 {
		t.Errorf("negative = %v, %v; first non-finite %d", negative, early, FirstNonFinite(x))
	}
}

// BenchmarkPasses times the methods' passes on one thread, in the cache and from
// memory. The rate counts each vector that is read or written once, as STREAM does.
func BenchmarkPasses(b *testing.B) {
	for _, n := range []int{512, 5_000_000} {
		var v [6][]float64
		for k := range v {
			v[k] = slices.Repeat(values(0.5, 1, float64(k)), n/3+1)[:n]
		}
		sums, lanes := make([]float64, MomentCount(4)), make([]float64, MomentLanes*MomentCount(4))
		ptr, col, val := fivePointRows(n)
		for _, pass := range []struct {
			name    string
			streams float64
			run     func()
		}{
			{"AxpyTo", 3, func() { AxpyTo(v[0], 3, v[1], v[2]) }},
			{"Dot", 2, func() { Dot(v[1], v[2]) }},
			{"FischerMerit", 2, func() { FischerMerit(v[1], v[2]) }},
			{"FischerProbe", 4, func() { FischerProbe(v[0], v[5], v[1], v[2], 0.1) }},
			{"DifferenceGradient", 6, func() { DifferenceGradient(v[0], v[1], v[2], v[3], v[4], 0.1) }},
			{"ThreeTermStep", 6, func() { ThreeTermStep(v[0], v[5], v[1], v[2], v[3], v[4], -1, 0.5, 0.5, 0.1) }},
			{"ProjectedStep", 5, func() { ProjectedStep(v[0], v[1], v[2], v[3], v[4], 0.5, 0.1) }},
			{"MeasureSecant", 6, func() { MeasureSecant(v[0], v[1], v[2], v[3], v[4], v[5]) }},
			{"AddShortfall", 4, func() { AddShortfall(sums, lanes, v[4], v[1:4], []float64{-1, 1, -1, 0.1}) }}, // some of every batch are violated
			{"MulRows", 3 + 5*1.5, func() { MulRows(v[0], ptr, col, val, v[1]) }},
		} {
			b.Run(fmt.Sprint(pass.name, "/", n), func(b *testing.B) {
				b.SetBytes(int64(8 * float64(n) * pass.streams))
				for b.Loop() {
					pass.run()
				}
			})
		}
	}
}

// fivePointRows returns the pattern of a Laplacian on a periodic square mesh.
func fivePointRows(n int) (ptr []int, col []int32, val []float64) {
	side := int(math.Sqrt(float64(n)))
	for i := range n {
		ptr = append(ptr, len(col))
		for _, offset := range []int{-side, -1, 0, 1, side} {
			col = append(col, int32((i+offset+n)%n))
		}
	}
	return append(ptr, len(col)), col, slices.Repeat([]float64{1}, len(col))
}
