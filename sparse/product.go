package sparse

import (
	"github.com/perp-solver/perp/internal/kernel"
	"github.com/perp-solver/perp/internal/parallel"
)

// An Operator is a matrix known by its products. Both methods overwrite dst,
// which never aliases x.
type Operator interface {
	Dims() (rows, cols int)
	// MulVecTo sets dst = A x.
	MulVecTo(dst, x []float64)
	// MulTransVecTo sets dst = A' x.
	MulTransVecTo(dst, x []float64)
}

// MulVecTo sets dst = A x. It panics if a length is wrong; dst must not alias x.
func (a *CSR) MulVecTo(dst, x []float64) {
	checkLengths(dst, x, a.rows, a.cols)
	a.MulRowsTo(dst, x, 0, a.rows)
}

// MulRowsTo sets dst[:hi-lo] to rows lo to hi-1 of A x.
func (a *CSR) MulRowsTo(dst, x []float64, lo, hi int) {
	kernel.MulRows(dst[:hi-lo], a.ptr[lo:hi+1:len(a.ptr)], a.col, a.val, x[:a.cols:len(x)])
}

// MulTransVecTo sets dst = A' x. It panics if a length is wrong; dst must not alias x.
func (a *CSR) MulTransVecTo(dst, x []float64) {
	checkLengths(dst, x, a.cols, a.rows)
	clear(dst)
	for i, xi := range x {
		col, val := a.Row(i)
		val = val[:len(col)]
		for k, j := range col {
			dst[j] += float64(val[k] * xi)
		}
	}
}

func checkLengths(dst, x []float64, rows, cols int) {
	if len(dst) != rows || len(x) != cols {
		panic("sparse: vector lengths do not match the matrix")
	}
}

// blockEntries is the number of entries in a block of a parallel product.
const blockEntries = 1 << 15

// Parallel returns a with its products spread over a solver's team, with the
// same bits as the serial ones. Only a large *CSR is wrapped. The first
// transposed product copies the values, so wrap a again after changing them.
func Parallel(a Operator, team *parallel.Team) Operator {
	if csr, ok := a.(*CSR); ok && team.Size() > 1 && csr.NNZ() > blockEntries {
		return &teamProduct{a: csr, team: team}
	}
	return a
}

type teamProduct struct {
	a, transposed *CSR
	team          *parallel.Team
}

func (p *teamProduct) Dims() (rows, cols int) { return p.a.Dims() }

func (p *teamProduct) MulVecTo(dst, x []float64) { p.multiply(p.a, dst, x) }

func (p *teamProduct) MulTransVecTo(dst, x []float64) {
	if p.transposed == nil {
		p.transposed = p.a.Transpose()
	}
	p.multiply(p.transposed, dst, x)
}

func (p *teamProduct) multiply(a *CSR, dst, x []float64) {
	checkLengths(dst, x, a.rows, a.cols)
	grain := max(1, blockEntries/(1+a.NNZ()/a.rows))
	p.team.For(a.rows, grain, func(_, lo, hi int) { a.MulRowsTo(dst[lo:hi], x, lo, hi) })
}
