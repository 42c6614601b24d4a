package kernel

import (
	"math"
	"math/big"
	"math/rand/v2"
	"slices"
	"testing"
)

// exactHalfPi returns pi/2 to more bits than the largest float64 has, by the
// series sum of k!/(2k+1)!!.
func exactHalfPi() *big.Float {
	const precision = 1300
	term, sum := big.NewFloat(1).SetPrec(precision), big.NewFloat(1).SetPrec(precision)
	for k := 1.0; k < precision; k++ {
		sum.Add(sum, term.Quo(term.Mul(term, big.NewFloat(k)), big.NewFloat(2*k+1)))
	}
	return sum
}

// exactSinCos sums Taylor series in extended precision.
func exactSinCos(x float64, halfPi *big.Float) (sin, cos *big.Float) {
	turns := new(big.Float).Quo(big.NewFloat(x), halfPi)
	k, _ := new(big.Float).Add(turns, big.NewFloat(math.Copysign(0.5, x))).Int(nil)
	r := turns.Mul(turns.Sub(turns, new(big.Float).SetInt(k)), halfPi).SetPrec(100)
	var byPower [4]big.Float
	term := big.NewFloat(1).SetPrec(100)
	for power := range 24 {
		byPower[power%4].Add(&byPower[power%4], term)
		term.Quo(term.Mul(term, r), big.NewFloat(float64(power+1)))
	}
	sin, cos = byPower[1].Sub(&byPower[1], &byPower[3]), byPower[0].Sub(&byPower[0], &byPower[2])
	for range k.Mod(k, big.NewInt(4)).Int64() {
		sin, cos = cos, sin.Neg(sin)
	}
	return sin, cos
}

func ulpsFrom(got float64, want *big.Float) float64 {
	off := new(big.Float).Sub(big.NewFloat(got), want)
	ulps, _ := off.SetMantExp(off, 53-want.MantExp(nil)).Float64()
	return math.Abs(ulps)
}

func hardAngles(halfPi *big.Float) []float64 {
	// The first is the float64 nearest a multiple of pi/2; the next ones come from
	// the continued fraction of pi.
	x := []float64{6381956970095103 * 0x1p797, 355, 5419351, 6167950454, 21053343141, 45.553093477052,
		trigLimit, math.Nextafter(trigLimit, math.Inf(1)), math.MaxFloat64, 1e22, 5e-324, 1e-300}
	random := rand.New(rand.NewPCG(1, 2))
	for range 2000 {
		k := math.Ceil(math.Exp2(50 * random.Float64()))
		multiple, _ := new(big.Float).Mul(big.NewFloat(k), halfPi).Float64()
		x = append(x, multiple, -math.Nextafter(multiple, 0), multiple+math.Pi/4, multiple+0.5+0.03*random.Float64(),
			20*random.NormFloat64(), math.Ldexp(random.Float64()-0.5, random.IntN(1100)-76))
	}
	return x
}

func (level Level) allTrig(x []float64) (sin, cos, pairedSin, pairedCos []float64) {
	sin, cos, pairedSin, pairedCos = slices.Clone(x), slices.Clone(x), slices.Clone(x), slices.Clone(x)
	finishHuge(sin, 0, level.sin(sin, sin))
	finishHuge(cos, 1, level.cos(cos, cos))
	largest := level.sinCos(pairedSin, pairedCos, pairedSin)
	finishHuge(pairedSin, 0, largest)
	finishHuge(pairedCos, 1, largest)
	return sin, cos, pairedSin, pairedCos
}

func TestTrigIsWithinTwoUlp(t *testing.T) {
	halfPi := exactHalfPi()
	x := hardAngles(halfPi)
	exact := make([][2]*big.Float, len(x))
	for i, v := range x {
		exact[i][0], exact[i][1] = exactSinCos(v, halfPi)
	}
	for level := range best() + 1 {
		sin, cos, pairedSin, pairedCos := level.allTrig(x)
		worst := 0.0
		for i, v := range x {
			ulps := max(ulpsFrom(sin[i], exact[i][0]), ulpsFrom(cos[i], exact[i][1]))
			if worst = max(worst, ulps); ulps > 2 {
				t.Fatalf("%v: at %v, sine %v or cosine %v is off by %.3g ulp", level, v, sin[i], cos[i], ulps)
			}
			if alone, _, _, _ := level.allTrig(x[i : i+1]); alone[0] != sin[i] || pairedSin[i] != sin[i] || pairedCos[i] != cos[i] {
				t.Fatalf("%v: the result at %v depends on its company", level, v)
			}
		}
		t.Logf("%v: worst error %.2f ulp", level, worst)
	}
}

func TestTrigOfSpecialValues(t *testing.T) {
	nan := math.NaN()
	for level := range best() + 1 {
		sin, cos, pairedSin, pairedCos := level.allTrig(values(math.Copysign(0, -1), 0, math.Inf(1), math.Inf(-1), nan))
		wantClose(t, "sin", 0, append(sin, pairedSin...), slices.Repeat(values(0, 0, nan, nan, nan), 2))
		wantClose(t, "cos", 0, append(cos, pairedCos...), slices.Repeat(values(1, 1, nan, nan, nan), 2))
		if !math.Signbit(sin[0]) || math.Signbit(sin[1]) {
			t.Errorf("%v: sine loses the sign of zero", level)
		}
	}
}

func TestTrigMatchesTwins(t *testing.T) {
	eachLevel(t, func(t *testing.T, level Level, n int) {
		x, sin, cos := fenced(t, n, 1), fenced(t, n, 2), fenced(t, n, 3)
		wantSin, wantCos, _, _ := Go.allTrig(x)
		level.sinCos(sin, cos, x)
		wantClose(t, "paired", 3e-16, slices.Concat(sin, cos), slices.Concat(wantSin, wantCos))
		level.sin(cos, x)
		level.cos(sin, x)
		wantClose(t, "single", 3e-16, slices.Concat(cos, sin), slices.Concat(wantSin, wantCos))
	})
}

func BenchmarkSinCos(b *testing.B) {
	const n = 1024
	x, sin, cos := make([]float64, n), make([]float64, n), make([]float64, n)
	for i := range x {
		x[i] = float64(i)
	}
	for level := range best() + 1 {
		b.Run(level.String(), func(b *testing.B) {
			for b.Loop() {
				level.sinCos(sin, cos, x)
			}
			b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*n), "ns/element")
		})
	}
}
