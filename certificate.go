package perp

import (
	"github.com/perp-solver/perp/internal/driver"
	"github.com/perp-solver/perp/internal/farkas"
	"github.com/perp-solver/perp/internal/jac"
)

// provesInfeasible checks a Farkas vector exactly, on the data as the user gave them.
func (t *boxTask) provesInfeasible(certificate []float64) bool {
	f := t.box.F
	if f.M == nil {
		return false
	}
	m := jac.Entries(t.env.plainRun(), f.M)
	return m != nil && farkas.Complementary(m, f.Q, t.box.Bounds, t.env.options.Tol).Proves(t.env.ctx, certificate)
}

// plainRun returns a run for work outside a solve, which nobody counts or observes.
func (env *environment) plainRun() *driver.Run {
	run := driver.New(env.ctx, driver.Settings{Tol: env.options.Tol})
	run.Team = env.team
	return run
}
