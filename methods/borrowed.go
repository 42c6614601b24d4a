package methods

import (
	"math"

	"github.com/perp-solver/perp/internal/driver"
	"github.com/perp-solver/perp/jac"
)

// borrowed makes a stage of a method that needs no Jacobian. Newton's method
// finishes from where it ends.
func borrowed(method BoxMethod) func(p *scaledBox, x []float64) driver.Stop {
	return func(p *scaledBox, x []float64) driver.Stop {
		f := &jac.Map{Rows: p.n, Cols: p.n, Whole: func(dst, x []float64) {
			if !p.eval(dst, x) {
				dst[0] = math.NaN()
			}
		}}
		method(p.run.Quiet(), &jac.Box{F: f, Lower: p.lower, Upper: p.upper}, p.phi, x)
		return newtonStage(p, x)
	}
}

// hastySpectral descends the potential of a symmetric problem, which has none of
// the false minima that the merit has.
func hastySpectral(run *driver.Run, problem *jac.Box, _ jac.Phi, x []float64) driver.Outcome {
	const evaluations = 3000
	return spectralStage(run, problem, x, evaluations)
}
