package perp

import (
	"github.com/perp-solver/perp/internal/driver"
	"github.com/perp-solver/perp/internal/farkas"
)

func (t *boxTask) provesInfeasible(y []float64) bool { return t.env.refutes(t.box.Conditions, y) }
func (t *gcpTask) provesInfeasible(y []float64) bool { return t.env.refutes(t.pair.Conditions, y) }
func (t *equationsTask) provesInfeasible(y []float64) bool {
	return t.env.refutes(t.system.Conditions, y)
}

// refutes checks a Farkas vector exactly, on the data as the user gave them.
func (env *environment) refutes(conditions func(*driver.Run) *farkas.System, y []float64) bool {
	system := conditions(env.plainRun())
	return system != nil && system.Proves(env.ctx, y)
}

// plainRun returns a run for work outside a solve, which nobody counts or observes.
func (env *environment) plainRun() *driver.Run {
	run := driver.New(env.ctx, driver.Settings{Tol: env.options.Tol})
	run.Team = env.team
	return run
}
