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
		h.team.Run(len(blocks), func(_, b int) { l.forward(l.span(blocks[b])) })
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
		l.multiply(lo, hi)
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

// forward solves (D + L) z = r.
func (l *level) forward(lo, hi int) {
	ptr, col, val, z, r := l.ptr, l.col, l.val[:len(l.col)], l.z, l.r
	for i := lo; i < hi; i++ {
		inverse := l.inverse[i]
		if inverse == 0 {
			z[i] = 0
			continue
		}
		sum := r[i]
		for k := ptr[2*i]; k < ptr[2*i+1]; k++ {
			sum -= float64(val[k]) * z[col[k]]
		}
		z[i] = sum * inverse
	}
}

// restrict sums over each aggregate the residual after forward, which is -U z.
func (l *level) restrict(dst []float64, lo, hi int) {
	ptr, col, val, z := l.ptr, l.col, l.val[:len(l.col)], l.z
	for a := lo; a < hi; a++ {
		sum := 0.0
		for _, i := range l.members(a) {
			if l.parent[i] != int32(a) {
				continue
			}
			for k := ptr[2*i+1]; k < ptr[2*i+2]; k++ {
				sum -= float64(val[k]) * z[col[k]]
			}
			if l.damped {
				sum += (1/l.inverse[i] - l.diag[i]) * z[i]
			}
		}
		dst[a] = sum
	}
}

// backward adds the coarse correction e to z and sweeps backward, in one pass:
// since D z = r - L z on entry, the earlier entries need only act on e.
func (l *level) backward(e []float64, lo, hi int) {
	ptr, col, val, z, parent := l.ptr, l.col, l.val[:len(l.col)], l.z, l.parent
	for i := hi - 1; i >= lo; i-- {
		inverse := l.inverse[i]
		if inverse == 0 {
			continue
		}
		sum, k, start := 0.0, ptr[2*i], z[i]
		for ; k < ptr[2*i+1]; k++ {
			sum += float64(val[k]) * e[parent[col[k]]]
		}
		for ; k < ptr[2*i+2]; k++ {
			sum += float64(val[k]) * z[col[k]]
		}
		if l.damped {
			start += (1 - l.diag[i]*inverse) * (start + e[parent[i]])
		}
		z[i] = start - sum*inverse
	}
}

// multiply sets v = A z.
func (l *level) multiply(lo, hi int) {
	ptr, col, val, z, v := l.ptr, l.col, l.val[:len(l.col)], l.z, l.v
	for i := lo; i < hi; i++ {
		if l.inverse[i] == 0 {
			v[i] = 0
			continue
		}
		sum := l.diag[i] * z[i]
		for k := ptr[2*i]; k < ptr[2*i+2]; k++ {
			sum += float64(val[k]) * z[col[k]]
		}
		v[i] = sum
	}
}
