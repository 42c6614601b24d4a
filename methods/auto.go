package methods

import (
	"github.com/perp-solver/perp/internal/driver"
	"github.com/perp-solver/perp/jac"
)

// fallbacks lists the stages of [Auto] in the order in which they are tried.
func fallbacks() []stage {
	stages := []stage{
		{name: "crash", solve: crashStage},
		{name: "newton", solve: newtonStage, from: fromBest},
		{name: "lemke", solve: lemkeStage},
		{name: "certificate", solve: certificateStage, scaling: scaleNone, when: func(c *chain) bool { return c.box.F.M != nil && !c.matrixFree }},
		{name: "interior", solve: interiorStage},
		{name: "newton", solve: penalisedStage, scaling: scaleNone},
		{name: "proximal", solve: proximalStage, from: fromBest},
		{name: "lemke", solve: lemkeStage, scaling: scaleNone},
		{name: "proximal", solve: proximalStage, scaling: scaleRows},
	}
	for k := range 20 {
		affordable := func(c *chain) bool { return 2*k < c.restarts() }
		stages = append(stages,
			stage{name: "newton", solve: newtonStage, from: fromRandom, when: affordable},
			stage{name: "lemke", solve: lemkeStage, from: fromRandom, when: affordable})
	}
	return stages
}

// Auto tries one method after another until the problem is solved, and leaves in
// x the best point of any. It evaluates F within the bounds only.
func Auto(run *driver.Run, problem *jac.Box, phi jac.Phi, x []float64) driver.Outcome {
	return runChain(run, problem, phi, x, fallbacks())
}
