package linsolve

// Exact steps for small problems, by dense Cholesky factorization.
// J. J. Moré and D. C. Sorensen (1983), "Computing a trust region step",
// SIAM J. Sci. Stat. Comput. 4(3).

import (
	"math"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/lapack/lapack64"

	"github.com/perp-solver/perp/internal/kernel"
	"github.com/perp-solver/perp/internal/memory"
)

const (
	// leastShift is the first shift tried on a singular matrix, relative to its diagonal.
	leastShift = 1e-15
	// radiusSlack is how far a step may pass the radius; Moré and Sorensen's sigma.
	radiusSlack = 1.1
	// maxFactorings is enough to raise a shift from leastShift past 1, and then meet a radius.
	maxFactorings = 30
)

// DenseStep solves a small [Quadratic] exactly. The zero value is ready to use,
// and keeps its workspace.
type DenseStep struct {
	n                  int
	matrix, factor     []float64
	units, step, spare []float64
	free               []int
}

// Load stores the symmetric matrix of order n whose products apply gives. It
// returns false, with nothing usable, once halted says so.
func (d *DenseStep) Load(n int, apply func(dst, v []float64), halted func() bool) bool {
	d.n, d.matrix, d.factor = n, memory.Reuse(d.matrix, n*n), memory.Reuse(d.factor, n*n)
	d.units, d.step, d.spare = memory.Reuse(d.units, n), memory.Reuse(d.step, n), memory.Reuse(d.spare, n)
	clear(d.spare)
	for j := range n {
		if halted() {
			return false
		}
		d.spare[j] = 1
		apply(d.matrix[j*n:][:n], d.spare)
		d.spare[j] = 0
	}
	return true
}

// MulVecTo sets dst to the product of the stored matrix and v.
func (d *DenseStep) MulVecTo(dst, v []float64) {
	for i := range dst {
		dst[i] = kernel.Dot(d.matrix[i*d.n:][:d.n], v)
	}
}

// Solve overwrites p with the minimiser of q, whose matrix is the stored one.
// Where that is singular it adds the least damping that lets it be factored.
func (d *DenseStep) Solve(p []float64, q *Quadratic) {
	d.free = d.free[:0]
	for j, held := range q.Held {
		if !held {
			d.units[len(d.free)] = 1 / math.Sqrt(q.Scale[j])
			d.free = append(d.free, j)
		}
	}
	clear(p)
	k, shift := len(d.free), q.Damping
	step, spare := blas64.Vector{N: k, Inc: 1, Data: d.step}, blas64.Vector{N: k, Inc: 1, Data: d.spare}
	for try := 0; try < maxFactorings && k > 0; try++ {
		upper, ok := d.factorShifted(shift)
		if !ok {
			shift = max(10*shift, leastShift)
			continue
		}
		for a, j := range d.free {
			step.Data[a] = -q.Gradient[j] * d.units[a]
		}
		blas64.Trsv(blas.Trans, upper, step)
		blas64.Trsv(blas.NoTrans, upper, step)
		for a, j := range d.free {
			p[j] = step.Data[a] * d.units[a]
		}
		length := blas64.Nrm2(step)
		if length <= radiusSlack*q.Radius {
			return
		}
		// Newton's step on 1/length(shift) = 1/radius, which never overshoots.
		copy(spare.Data, step.Data)
		blas64.Trsv(blas.Trans, upper, spare)
		ratio := length / blas64.Nrm2(spare)
		shift = max(shift+ratio*ratio*(length-q.Radius)/q.Radius, leastShift)
	}
}

// factorShifted factors the scaled matrix of the free entries, plus shift I.
func (d *DenseStep) factorShifted(shift float64) (blas64.Triangular, bool) {
	k := len(d.free)
	for a, i := range d.free {
		row, source := d.factor[a*k:][:k], d.matrix[i*d.n:][:d.n]
		for b := a; b < k; b++ {
			row[b] = d.units[a] * source[d.free[b]] * d.units[b]
		}
		row[a] += shift
	}
	return lapack64.Potrf(blas64.Symmetric{Uplo: blas.Upper, N: k, Stride: k, Data: d.factor})
}
