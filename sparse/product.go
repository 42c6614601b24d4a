package sparse

import "github.com/perp-solver/perp/internal/kernel"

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
