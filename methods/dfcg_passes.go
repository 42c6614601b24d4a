package methods

// The passes of DFCG over its vectors, each fused with one evaluation of F.

import (
	"math"

	"github.com/perp-solver/perp/internal/kernel"
)

// evaluate sets f and the measures of x, without counting the evaluation.
func (s *dfcg) evaluate() {
	var sums, maxes [1]float64
	evaluateAndReduce(s.run.Team, s.problem.F, s.f, s.x, sums[:], maxes[:], func(lo, hi int, sums, maxes []float64) {
		sums[0], maxes[0] = s.measure(s.x[lo:hi], s.f[lo:hi])
	})
	s.at = dfcgPoint{merit: sums[0] / 2, residual: maxes[0]}
}

// gradient sets g and gg, and returns g'(g - gOld) and g'dOld.
func (s *dfcg) gradient(lambda float64, gOld, dOld []float64) (gy, gd float64) {
	var sums [3]float64
	s.pass.evaluate(s.fz, false, sums[:], nil,
		func(z []float64, lo int, own bool) { s.probe(z, ownedOr(z, s.g[lo:], own), s.x[lo:], s.f[lo:], lambda) },
		func(_, fz []float64, lo int, sums, _ []float64) {
			sums[0], sums[1], sums[2] = kernel.DifferenceGradient(s.g[lo:][:len(fz)], fz, s.f[lo:], gOld[lo:], dOld[lo:], 1/lambda)
		})
	s.gg = sums[0]
	return sums[1], sums[2]
}

// tryDirection sets d = a g + b dOld + c (g - gOld) and dd, and evaluates x + t d into fz.
func (s *dfcg) tryDirection(t, a, b float64, dOld []float64, c float64, gOld []float64) dfcgPoint {
	return s.try(s.fz, t, func(z []float64, lo int, own bool) {
		kernel.ThreeTermStep(z, ownedOr(z, s.d[lo:], own), s.x[lo:], s.g[lo:], gOld[lo:], dOld[lo:], a, b, c, t)
	})
}

// tryLength evaluates x + t d into gOld, which is not needed once d is settled.
func (s *dfcg) tryLength(t float64) dfcgPoint {
	return s.try(s.gOld, t, func(z []float64, lo int, _ bool) { kernel.AxpyTo(z, t, s.d[lo:], s.x[lo:]) })
}

func (s *dfcg) try(fz []float64, t float64, build trialBuilder) dfcgPoint {
	var sums [2]float64
	var maxes [1]float64
	s.pass.evaluate(fz, true, sums[:], maxes[:], build, func(z, fz []float64, lo int, sums, maxes []float64) {
		sums[0], maxes[0] = s.measure(z, fz)
		sums[1] = kernel.Dot(s.d[lo:][:len(z)], s.d[lo:])
	})
	s.dd = sums[1]
	return dfcgPoint{t, sums[0] / 2, maxes[0]}
}

// ownedOr returns where a builder is to put its second result: in a margin, under z.
func ownedOr(z, dst []float64, own bool) []float64 {
	if own {
		return dst
	}
	return z
}

// measure is kernel.FischerMerit for any NCP function.
func (s *dfcg) measure(x, f []float64) (squares, residual float64) {
	if s.phi.FischerBurmeister() {
		return kernel.FischerMerit(x, f)
	}
	for i, a := range x {
		phi, _, _ := s.phi.Eval(a, f[i])
		squares, residual = squares+phi*phi, max(residual, math.Abs(min(a, f[i])))
	}
	return squares, residual
}

// probe is kernel.FischerProbe for any NCP function.
func (s *dfcg) probe(z, p, x, f []float64, lambda float64) {
	if s.phi.FischerBurmeister() {
		kernel.FischerProbe(z, p, x, f, lambda)
		return
	}
	for i := range z {
		phi, da, db := s.phi.Eval(x[i], f[i])
		p[i] = phi * da
		z[i] = x[i] + lambda*phi*db
	}
}
