package methods

// Derivative-free conjugate gradients for an NCP with a symmetric Jacobian J.
//
// The merit Psi = |Phi|^2/2, with Phi_i = phi(x_i, F_i), has the gradient p + J v,
// where p_i and v_i are the derivatives of Phi_i^2/2 in x_i and F_i. Symmetry
// turns the product into a difference,
//
//	g = p + (F(x + lambda v) - F(x)) / lambda,
//
// and with y = g - gOld and beta = g'y / |gOld|^2 the direction is one of
//
//	d = -g + beta dOld - (g'dOld / |gOld|^2) y     (three terms)
//	d = -g + beta (dOld - (g'dOld / |g|^2) g)      (two terms).
//
// lambda shrinks until x + lambda d lowers Psi enough; then the step is lengthened.
//
// Q. Li, Derivative-free conjugate gradient type methods for symmetric
// complementarity problems (2013), Algorithms 1 and 2.

import (
	"math"

	"github.com/perp-solver/perp/internal/driver"
	"github.com/perp-solver/perp/internal/kernel"
	"github.com/perp-solver/perp/internal/memory"
	"github.com/perp-solver/perp/internal/parallel"
	"github.com/perp-solver/perp/jac"
)

const (
	// The paper's parameters.
	dfcgShrink   = 0.1
	dfcgDecrease = 1e-5
	dfcgTol      = 1e-6

	// The paper has no exit for failure. These leave room for its slowest example,
	// which takes up to 5,000 iterations.
	dfcgIterations = 20_000
	dfcgShrinks    = 20
	dfcgPatience   = 50   // iterations within which the merit must fall...
	dfcgProgress   = 1e-4 // ...by this fraction
)

// DFCG is the three-term method, for the bounds x >= 0. Iterates may be negative.
//
// The safeguarded rules start each search from the last step, interpolate the
// step instead of lengthening it, restart from the gradient after a failed
// search, and stop at the run's tolerance on a point within the bounds.
func DFCG(run *driver.Run, problem *jac.Box, phi jac.Phi, x []float64) driver.Outcome {
	run.Begin("dfcg", dfcgIterations)
	return driver.Keep[dfcg](run).solve(run, problem, phi, x, false)
}

// DFCGTwoTerm is DFCG with the two-term direction.
func DFCGTwoTerm(run *driver.Run, problem *jac.Box, phi jac.Phi, x []float64) driver.Outcome {
	run.Begin("dfcg-two-term", dfcgIterations)
	return driver.Keep[dfcg](run).solve(run, problem, phi, x, true)
}

type dfcg struct {
	run     *driver.Run
	problem *jac.Box
	phi     jac.Phi
	twoTerm bool
	pass    trialPass

	x, f       []float64
	at         dfcgPoint
	gOld, dOld []float64
	ggOld      float64 // |gOld|^2, or 0 to start from the gradient
	lambda     float64 // where the next search starts
	goal       float64 // the merit that counts as progress
	idle       int     // iterations since the last progress

	g, fz  []float64 // of the search in progress
	d      dfcgDirection
	gg, dd float64
}

// A dfcgDirection is a g + b dOld + c (g - gOld). Working it out again costs less
// than a vector to hold it. An absent term names a vector that is read anyway.
type dfcgDirection struct {
	a, b, c       float64
	g, dOld, gOld []float64
}

// A dfcgPoint is x + t d.
type dfcgPoint struct{ t, merit, residual float64 }

func (s *dfcg) solve(run *driver.Run, problem *jac.Box, phi jac.Phi, x []float64, twoTerm bool) driver.Outcome {
	*s = dfcg{run: run, problem: problem, phi: phi, twoTerm: twoTerm, pass: s.pass, x: x, lambda: 1, goal: math.Inf(1),
		f: s.f, gOld: s.gOld, dOld: s.dOld, g: s.g, fz: s.fz}
	for _, v := range []*[]float64{&s.f, &s.gOld, &s.dOld, &s.g, &s.fz} {
		*v = memory.Reuse(*v, len(x))
	}
	s.pass.reset(run, problem.F)
	resumed := run.Track(driver.State{X: &s.x, Vectors: []*[]float64{&s.gOld, &s.dOld},
		Floats: []*float64{&s.ggOld, &s.lambda, &s.goal}, Ints: []*int{&s.idle}})
	if !resumed {
		run.Evaluations++
	}
	if s.evaluate(); math.IsNaN(s.at.merit * 0) {
		return driver.Outcome{Stop: driver.Failed, Merit: s.at.merit, Note: "F is undefined or overflows at the start; try another"}
	}
	outcome := driver.Outcome{Stop: s.iterate(), Merit: s.at.merit}
	if run.Published {
		outcome.Tol = dfcgTol * phi.MinBound()
	} else {
		problem.Clip(run.Team, x)
	}
	if outcome.Stop == driver.Stalled {
		outcome.Note = "the merit has a local minimum here, or the Jacobian is not symmetric; try another start, or the method auto"
	}
	return outcome
}

func (s *dfcg) iterate() driver.Stop {
	for {
		converged := s.converged()
		if stop := s.run.Next(s.at.merit, s.at.residual, converged); stop != driver.Continue {
			return stop
		}
		step, found := s.search(s.lambda, s.ggOld)
		if !found && !s.run.Published && (s.ggOld > 0 || s.lambda < 1) {
			step, found = s.search(1, 0)
		}
		switch {
		case !found && s.run.Halted() != driver.Continue:
			return s.run.Abandon()
		case !found || s.idle == dfcgPatience:
			return driver.Stalled
		case s.run.Published:
			s.move(s.lengthen(step))
		default:
			s.move(s.interpolate(step))
		}
	}
}

func (s *dfcg) converged() bool {
	if s.run.Published {
		return math.Sqrt(2*s.at.merit) < dfcgTol
	}
	return s.at.residual <= s.run.Tol && s.run.Solves(s.clipped())
}

// clipped returns the point within the bounds nearest x, in storage that is free between searches.
func (s *dfcg) clipped() []float64 {
	s.run.Team.For(len(s.x), parallel.Grain, func(_, lo, hi int) { kernel.ClampTo(s.fz[lo:hi], s.x[lo:hi], 0, math.Inf(1)) })
	return s.fz
}

// search shrinks lambda, which sets both the difference and the step, until the
// step is acceptable. It leaves g, d and F of that step in s.
func (s *dfcg) search(lambda, ggOld float64) (dfcgPoint, bool) {
	gOld, dOld := s.gOld, s.dOld
	if ggOld == 0 {
		gOld, dOld = s.g, s.g // the products go unused, and g is in the cache
	}
	for shrinks := 0; shrinks <= dfcgShrinks && s.run.Halted() == driver.Continue; shrinks++ {
		gy, gd := s.gradient(lambda, gOld, dOld)
		if s.run.Published || s.gg > 0 && s.gg <= math.MaxFloat64 {
			switch beta := gy / ggOld; {
			case ggOld == 0:
				s.d = dfcgDirection{-1, 0, 0, s.g, s.g, s.g}
			case s.twoTerm:
				s.d = dfcgDirection{-1 - beta*gd/s.gg, beta, 0, s.g, dOld, s.g}
			default:
				s.d = dfcgDirection{-1, beta, -gd / ggOld, s.g, dOld, gOld}
			}
			if step := s.try(s.fz, lambda); s.acceptable(step) {
				return step, true
			}
		}
		lambda *= dfcgShrink
	}
	return dfcgPoint{}, false
}

// acceptable is the paper's test. NaN fails it, and so does a step lost in rounding.
func (s *dfcg) acceptable(step dfcgPoint) bool {
	return step.merit-s.at.merit <= -dfcgDecrease*step.t*step.t*(s.dd+2*s.at.merit)
}

// lengthen undoes shrinks, with d fixed, until the first failure.
func (s *dfcg) lengthen(step dfcgPoint) dfcgPoint {
	for step.t/dfcgShrink < 2 { // up to 1, give or take rounding
		longer := s.tryAgain(step.t / dfcgShrink)
		if !s.acceptable(longer) {
			break
		}
		step, s.fz, s.gOld = longer, s.gOld, s.fz
	}
	return step
}

// interpolate tries the minimum of the parabola along d, whose slope at 0 is
// g'd = -|g|^2: conjugate directions need steps that are nearly exact.
func (s *dfcg) interpolate(step dfcgPoint) dfcgPoint {
	const farthest = 1 / (dfcgShrink * dfcgShrink)
	predicted := step.t * s.gg
	bend := max(2*(1-(s.at.merit-step.merit)/predicted), 1/farthest)
	if other := s.tryAgain(step.t / bend); other.merit < step.merit {
		step, s.fz, s.gOld = other, s.gOld, s.fz
	}
	s.lambda = min(1, step.t)
	return step
}

func (s *dfcg) move(step dfcgPoint) {
	s.storeStep(s.x, step.t)
	s.f, s.fz, s.g, s.gOld = s.fz, s.f, s.gOld, s.g
	s.at, s.ggOld = step, s.gg
	if s.idle++; step.merit <= s.goal {
		s.goal, s.idle = (1-dfcgProgress)*step.merit, 0
	}
}
