package methods

import (
	"github.com/perp-solver/perp/internal/driver"
	"github.com/perp-solver/perp/internal/kernel"
	"github.com/perp-solver/perp/internal/memory"
	"github.com/perp-solver/perp/internal/parallel"
	"github.com/perp-solver/perp/jac"
)

// fusedReach is the largest Map.Reach for which a block's margins, which two
// blocks compute, cost less than a second pass over memory.
const fusedReach = parallel.Grain / 8

// A trialPass builds a trial point z, evaluates F there and measures the result.
// If F has a short reach it does all three on one cached block after another,
// and z is never stored whole.
type trialPass struct {
	run *driver.Run
	f   *jac.Map
	// points is z, or if fused a window for each worker, with n elements on either
	// side that are never touched, and so never mapped.
	points []float64
	values []float64 // if fused, a block of F(z) for each worker
	fused  bool
}

// A trialBuilder sets z to the components from lo on of the trial point, and may
// fill in sums that the measure leaves alone. It sees each component once so, and
// some again in the margin of another block: sums is then nil, and it must give the
// same bits and write only z.
type trialBuilder func(z []float64, lo int, sums []float64)

// A trialMeasure fills in the sums and maxima of the components from lo on of z and F(z).
type trialMeasure func(z, fz []float64, lo int, sums, maxes []float64)

const trialWindow = parallel.Grain + 2*fusedReach

func (p *trialPass) reset(run *driver.Run, f *jac.Map) {
	n, workers := f.Cols, run.Team.Size()
	p.run, p.f = run, f
	p.fused = f.Range != nil && f.Reach > 0 && f.Reach <= fusedReach && n > parallel.Grain
	if !p.fused {
		p.points = memory.Reuse(p.points, n)
		return
	}
	if size := 2*n + workers*trialWindow; cap(p.points) < size {
		p.points = make([]float64, size) // not on huge pages, which would map the sides
	}
	p.points, p.values = p.points[:cap(p.points)], memory.Reuse(p.values, workers*parallel.Grain)
}

// evaluate counts one evaluation. It leaves F(z) in fz if keep is set, and else
// may use fz as scratch.
func (p *trialPass) evaluate(fz []float64, keep bool, sums, maxes []float64, build trialBuilder, measure trialMeasure) {
	p.run.Evaluations++
	n, team := p.f.Cols, p.run.Team
	if !p.fused {
		z, built := p.points, make([]float64, len(sums))
		team.Reduce(built, nil, n, parallel.Grain, func(_, lo, hi int, sums, _ []float64) { build(z[lo:hi], lo, sums) })
		evaluateAndReduce(team, p.f, fz, z, sums, maxes, func(lo, hi int, sums, maxes []float64) {
			measure(z[lo:hi], fz[lo:hi], lo, sums, maxes)
		})
		kernel.Axpy(sums, 1, built)
		return
	}
	team.Reduce(sums, maxes, n, parallel.Grain, func(worker, lo, hi int, sums, maxes []float64) {
		// z is placed so that its components lo to hi fall in this worker's window.
		z := p.points[n+worker*trialWindow+fusedReach-lo:][:n]
		left := max(lo-p.f.Reach, 0)
		build(z[left:lo], left, nil)
		build(z[lo:hi], lo, sums)
		build(z[hi:min(hi+p.f.Reach, n)], hi, nil)
		values := p.values[worker*parallel.Grain:][:hi-lo]
		if keep {
			values = fz[lo:hi]
		}
		p.f.Range(values, z, lo, hi)
		measure(z[lo:hi], values, lo, sums, maxes)
	})
}

// evaluateAndReduce sets fx = F(x) and runs body as Team.Reduce does, on each
// block while it is cached if F comes by ranges.
func evaluateAndReduce(team *parallel.Team, f *jac.Map, fx, x, sums, maxes []float64, body func(lo, hi int, sums, maxes []float64)) {
	if f.Range == nil {
		f.Whole(fx, x)
	}
	team.Reduce(sums, maxes, len(fx), parallel.Grain, func(_, lo, hi int, sums, maxes []float64) {
		if f.Range != nil {
			f.Range(fx[lo:hi], x, lo, hi)
		}
		body(lo, hi, sums, maxes)
	})
}
