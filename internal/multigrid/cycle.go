package multigrid

import (
	"github.com/perp-solver/perp/internal/kernel"
	"github.com/perp-solver/perp/internal/parallel"
)

// cycle sets z to an approximate solution of A z = r on level k: a forward sweep,
// a correction from the next level, and a backward sweep.
func (h *Hierarchy) cycle(k int) {
	l := h.levels[k]
	for _, blocks := range l.colours {
		h.team.Run(len(blocks), func(_, b int) {
			lo, hi := l.span(blocks[b])
			l.Forward(l.z, l.r, lo, hi)
		})
	}
	correction := h.none[:]
	if l.count > 0 {
		coarse := h.levels[k+1]
		h.team.For(coarse.n, coarse.grain(), func(_, lo, hi int) { l.restrict(coarse.r, lo, hi) })
		h.correct(k + 1)
		correction = coarse.x[:coarse.n+1]
	}
	for c := len(l.colours) - 1; c >= 0; c-- {
		blocks := l.colours[c]
		h.team.Run(len(blocks), func(_, b int) {
			lo, hi := l.span(blocks[b])
			l.backward(correction, lo, hi)
		})
	}
}

// correct sets x to an approximate solution of A x = r on a coarse level. Two
// Krylov steps there make the K-cycle, whose rate does not depend on the number
// of levels (Notay and Vassilevski, Numer. Linear Algebra Appl. 15, 2008).
func (h *Hierarchy) correct(k int) {
	l := h.levels[k]
	if l.parent == nil {
		h.coarsest.SolveTo(l.x, l.r)
		return
	}
	curvature := 0.0
	for step := range l.steps {
		if curvature, _ = h.step(k, curvature, step == l.steps-1); curvature == 0 {
			return
		}
	}
}

// step is one iteration of flexible conjugate gradients on level k, in a form
// that leaves r orthogonal to the last two directions even if A is not symmetric.
// last is the previous direction's curvature p'Ap, or zero to start from x = 0.
// It returns the new curvature, zero on breakdown, and r'r unless it is final.
func (h *Hierarchy) step(k int, last float64, final bool) (curvature, squares float64) {
	l := h.levels[k]
	h.cycle(k)
	var dots [4]float64
	h.team.Reduce(dots[:], nil, l.n, l.grain(), func(_, lo, hi int, sums, _ []float64) {
		l.Multiply(l.v, l.z, lo, hi)
		z, v := l.z[lo:hi], l.v[lo:hi]
		sums[0], sums[1] = kernel.Dot(z, l.r[lo:hi]), kernel.Dot(z, v)
		if last != 0 {
			sums[2], sums[3] = kernel.Dot(v, l.p[lo:hi]), kernel.Dot(z, l.q[lo:hi])
		}
	})
	beta := 0.0
	if last != 0 {
		beta = dots[2] / last
	}
	curvature = dots[1] - beta*dots[3]
	alpha := dots[0] / curvature
	if alpha-alpha != 0 || curvature == 0 {
		if last == 0 {
			clear(l.x)
		}
		return 0, 0
	}
	return curvature, l.advance(h.team, alpha, beta, last == 0, final)
}

// advance moves x by alpha along p = z - beta p, and returns r'r unless it is final.
func (l *level) advance(team *parallel.Team, alpha, beta float64, first, final bool) float64 {
	if first {
		l.p, l.z, l.q, l.v = l.z, l.p, l.v, l.q
	}
	return team.Sum(l.n, l.grain(), func(_, lo, hi int) float64 {
		x, r, p, q := l.x[lo:hi], l.r[lo:hi], l.p[lo:hi], l.q[lo:hi]
		if first {
			kernel.ScaleTo(x, alpha, p)
		} else {
			kernel.AxpyTo(p, -beta, p, l.z[lo:hi])
			kernel.Axpy(x, alpha, p)
		}
		if final {
			return 0
		}
		if !first {
			kernel.AxpyTo(q, -beta, q, l.v[lo:hi])
		}
		kernel.Axpy(r, -alpha, q)
		return kernel.Dot(r, r)
	})
}

func (l *level) span(block int32) (lo, hi int) {
	lo = int(block) << l.shift
	return lo, min(l.n, lo+l.grain())
}

// restrict sets dst, for a range of aggregates, to the sums of the residual after
// the forward sweep. That is -U z, and what damping has held back.
func (l *level) restrict(dst []float64, lo, hi int) {
	rows := l.member[l.memberPtr[lo]:l.memberPtr[hi]]
	clear(dst[lo:hi])
	l.Restrict(dst, l.z, rows, l.parent)
	if !l.damped.Load() {
		return
	}
	for _, i := range rows {
		if kept := l.kept(int(i)); kept > 0 && l.parent[i] != l.count {
			dst[l.parent[i]] += kept * l.z[i] / l.Inverse[i]
		}
	}
}

// backward adds the coarse correction e to z and sweeps backward, in one pass:
// since D z = r - L z on entry, L need only act on e.
func (l *level) backward(e []float64, lo, hi int) {
	if l.damped.Load() {
		for i := lo; i < hi; i++ {
			l.z[i] += l.kept(i) * (l.z[i] + e[l.parent[i]])
		}
	}
	l.Backward(l.z, e, l.parent, lo, hi)
}

// kept returns the share of its old value that a sweep leaves in row i: none, unless it is damped.
func (l *level) kept(i int) float64 {
	const least = 0.01 // between rounding error and the least damping
	if kept := 1 - l.Diag[i]*l.Inverse[i]; kept > least {
		return kept
	}
	return 0
}
