package methods

// Stages that the default method adds for problems with scenarios. They run apart
// from the solve's own counts, limits and checkpoint.

import (
	"slices"

	"github.com/perp-solver/perp/internal/driver"
	"github.com/perp-solver/perp/jac"
)

// feasibilityIterations is several times what a convex, piecewise quadratic merit
// takes if its steps are accurate.
const feasibilityIterations = 40

// ScenariosConflict reports whether a checked Farkas vector shows that no point
// satisfies all scenarios. The search for one starts from x, which is not modified.
func ScenariosConflict(run *driver.Run, problem *jac.Stochastic, x []float64) bool {
	aside := run.Quiet()
	aside.Published, aside.MaxIter = false, feasibilityIterations
	system, x := problem.Feasibility(aside), slices.Clone(x)
	return LM(aside, system, x).Stop != driver.Converged && system.Refutes(x)
}
