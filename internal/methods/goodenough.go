package methods

// When a chain may end although its residual is above the tolerance.

import (
	"math"
	"slices"

	"github.com/perp-solver/perp/internal/kernel"
)

// A point is suspected of having drifted beyond farAway times the size of the start.
const farAway = 1e3

// goodEnough reports whether the chain ends with a best point that is as good as
// rounding allows. An early stage may have drifted far out, where rounding is coarse,
// and on a tiny problem stages are cheap: the next ones then get their chance to do better.
func (p *scaledBox) goodEnough() bool {
	const tiny = 16
	c := p.chain
	if c.residual != c.examined && c.run.Solves(c.best) {
		c.excused = slices.Clone(c.best)
	} else if snapped := p.snappedBest(); snapped != nil && c.run.Solves(snapped) {
		c.excused = slices.Clone(snapped)
	}
	c.examined = c.residual
	if c.excused == nil {
		return false
	}
	drifted := kernel.MaxAbs(c.excused) > farAway*max(1, kernel.MaxAbs(c.start))
	if c.stage.provisional && (drifted || p.n <= tiny) {
		return false
	}
	copy(c.best, c.excused)
	return true
}

// snappedBest returns the best point with its variables moved to a bound, or to 0,
// where only the rounding of the largest keeps them off it; or nil if none moves.
// A row of such variables alone has no large term to excuse their errors.
func (p *scaledBox) snappedBest() []float64 {
	const noise = 0x1p-46 // 64 ulps, for the condition of the last solve
	size := 0.0
	for k, j := range p.reduction.variable {
		size = max(size, math.Abs(p.best[j])/p.colScale[k])
	}
	x := p.vector(len(p.best))
	copy(x, p.best)
	for k, j := range p.reduction.variable {
		lower, upper := p.box.Bounds(int(j))
		for _, target := range [...]float64{max(lower, min(0, upper)), lower, upper} {
			if math.Abs(p.best[j]-target) <= noise*size*p.colScale[k] {
				x[j] = target
			}
		}
	}
	if slices.Equal(x, p.best) {
		return nil
	}
	return x
}
