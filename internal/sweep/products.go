package sweep

// Products with the forms and with the sums of a sweep. Their cost does not
// depend on the number of affine scenarios.

import (
	"github.com/perp-solver/perp/internal/kernel"
	"github.com/perp-solver/perp/internal/parallel"
	"github.com/perp-solver/perp/sparse"
)

// lineGrain lines are worth a thread in a pass over their forms.
const lineGrain = 2048

// Eval sets b to the forms at x. It is not collective.
func (r *Rows) Eval(b, x []float64) {
	r.product.MulVecTo(b, x)
	r.team.For(len(b), parallel.Grain, func(_, lo, hi int) { kernel.Axpy(b[lo:hi], 1, r.Offsets[lo:hi]) })
}

// Change sets b to the change in the forms over the step v. It is not collective.
func (r *Rows) Change(b, v []float64) { r.product.MulVecTo(b, v) }

// Back is the transpose of Change.
func (r *Rows) Back(dst, u []float64) {
	r.product.MulTransVecTo(dst, u)
	r.sumLines(dst)
}

// Gather sets dst to what local leaves in it from this process's forms, combined
// over the processes as Back does.
func (r *Rows) Gather(dst []float64, local func(dst []float64)) {
	local(dst)
	r.sumLines(dst)
}

// Mean sets dst to the mean of each row over the scenarios, given the forms b.
func (r *Rows) Mean(dst, b []float64) {
	r.pass.dst, r.pass.b = dst, b
	r.team.For(r.Count, lineGrain, r.pass.mean)
	r.sumLines(dst)
}

// A pass holds the arguments of the two products in every step of conjugate
// gradients, and their bodies bound once, so that neither allocates.
type pass struct {
	dst, b, byMean, sums []float64
	factor               float64
	mean, curve          func(worker, lo, hi int)
}

func (r *Rows) meanOfRows(_, lo, hi int) {
	dst, b := r.pass.dst[lo:hi], r.pass.b
	clear(dst)
	for base := 0; base < r.lines(); base += r.Count {
		f := r.first[base+lo]
		for i, end := range r.first[base+lo+1 : base+hi+1] {
			sum := 0.0
			for ; f < end; f++ {
				sum += r.share[f] * b[f]
			}
			dst[i] += sum
		}
	}
}

// The next three methods differentiate by the forms a merit that is a function of
// the rows' means, plus factor times the sum behind sums. None is collective.

// Slopes sets u to the gradient, given that by the means.
func (r *Rows) Slopes(u, byMean []float64, factor float64, sums []float64) {
	r.team.For(r.lines(), lineGrain, func(_, lo, hi int) {
		for v := lo; v < hi; v++ {
			for j, share := range r.share[r.first[v]:r.first[v+1]] {
				u[r.first[v]+j] = share*byMean[v%r.Count] + factor*sums[r.sums[v]+kernel.MomentCount(j)]
			}
		}
	})
}

// Stiffness sets u to the second derivative by each form, given those by the
// means. Listed scenarios move together, so there it takes Jensen's bound on them all.
func (r *Rows) Stiffness(u, byMean []float64, factor float64, sums []float64) {
	r.team.For(r.lines(), lineGrain, func(_, lo, hi int) {
		for v := lo; v < hi; v++ {
			for j, share := range r.share[r.first[v]:r.first[v+1]] {
				if !r.listed {
					share *= share
				}
				u[r.first[v]+j] = share*byMean[v%r.Count] + factor*sums[r.sums[v]+kernel.MomentCount(j+1)-1]
			}
		}
	})
}

// Curve sets u to the change in the gradient when the forms change by b, given
// the change in the gradient by the means.
func (r *Rows) Curve(u, b, byMean []float64, factor float64, sums []float64) {
	r.pass.dst, r.pass.b, r.pass.byMean, r.pass.factor, r.pass.sums = u, b, byMean, factor, sums
	r.team.For(r.lines(), lineGrain, r.pass.curve)
}

func (r *Rows) curveLines(_, lo, hi int) {
	p, sums := &r.pass, r.pass.sums[r.sums[lo]:]
	for v, row := lo, lo%r.Count; v < hi; v++ {
		first, end := r.first[v], r.first[v+1]
		u, b, share, pull := p.dst[first:end], p.b[first:end], r.share[first:end], p.byMean[row]
		for j := range u {
			u[j] = share[j] * pull
		}
		if sums[1] != 0 || r.paired != 0 { // else no scenario has any weight, as where none is violated
			addMomentProduct(u, p.factor, sums, b)
		}
		sums = sums[kernel.MomentCount(len(u)):]
		if row++; row == r.Count {
			row = 0
		}
	}
}

// addMomentProduct adds to u factor times the product of a line's moments and b.
func addMomentProduct(u []float64, factor float64, sums, b []float64) {
	// The first four forms are written out, which for most lines is all of them.
	var b0, b1, b2, b3, u0, u1, u2 float64
	switch len(b) {
	default:
		b0, b1, b2, b3 = b[0], b[1], b[2], b[3]
		u[3] += factor * (sums[10]*b0 + sums[11]*b1 + sums[12]*b2 + sums[13]*b3)
		u0, u1, u2 = sums[10]*b3, sums[11]*b3, sums[12]*b3
		fallthrough
	case 3:
		b0, b1, b2 = b[0], b[1], b[2]
		u[2] += factor * (u2 + sums[6]*b0 + sums[7]*b1 + sums[8]*b2)
		u0, u1 = u0+sums[6]*b2, u1+sums[7]*b2
		fallthrough
	case 2:
		u[1] += factor * (u1 + sums[3]*b[0] + sums[4]*b[1])
		u0 += sums[3] * b[1]
		fallthrough
	case 1:
		u[0] += factor * (u0 + sums[1]*b[0])
	}
	for j := 4; j < len(b); j++ {
		moments := sums[kernel.MomentCount(j)+1:][:j+1]
		u[j] += factor * kernel.Dot(moments, b)
		kernel.Axpy(u[:j], factor*b[j], moments)
	}
}

// HasEntries reports whether this process has all the entries of the mean matrix. It is not collective.
func (r *Rows) HasEntries() bool {
	_, stored := r.Forms.(*sparse.CSR)
	return stored && (!r.listed || r.group == nil)
}

// MeanMatrix returns the linear part of the rows' means: a *sparse.CSR if it
// HasEntries, else an operator with collective products.
func (r *Rows) MeanMatrix() sparse.Operator {
	if !r.HasEntries() {
		return &meanOperator{r, make([]float64, len(r.Offsets))}
	}
	forms := r.Forms.(*sparse.CSR)
	entries := min(forms.NNZ(), forms.NNZ()/max(1, r.lines()/r.Count)*2)
	ptr, col, val := make([]int, 1, r.Count+1), make([]int32, 0, entries), make([]float64, 0, entries)
	place := make([]int, r.N) // one past where each column last went
	for i := range r.Count {
		for v := i; v < r.lines(); v += r.Count {
			for f := r.first[v]; f < r.first[v+1]; f++ {
				columns, values := forms.Row(f)
				for k := 0; k < len(columns) && r.share[f] != 0; k++ {
					j := columns[k]
					if place[j] <= ptr[i] {
						col, val, place[j] = append(col, j), append(val, 0), len(col)+1
					}
					val[place[j]-1] += r.share[f] * values[k]
				}
			}
		}
		ptr = append(ptr, len(col))
	}
	mean, _ := sparse.NewCSR(r.Count, r.N, ptr, col, val) // well formed by construction
	return mean
}

type meanOperator struct {
	rows  *Rows
	forms []float64
}

func (m *meanOperator) Dims() (rows, cols int) { return m.rows.Count, m.rows.N }

func (m *meanOperator) MulVecTo(dst, x []float64) {
	m.rows.Change(m.forms, x)
	m.rows.Mean(dst, m.forms)
}

func (m *meanOperator) MulTransVecTo(dst, x []float64) {
	r := m.rows
	for v := range r.lines() {
		for f := r.first[v]; f < r.first[v+1]; f++ {
			m.forms[f] = r.share[f] * x[v%r.Count]
		}
	}
	r.Back(dst, m.forms)
}
