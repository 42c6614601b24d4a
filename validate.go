package perp

import (
	"fmt"
	"math"
	"slices"

	"github.com/perp-solver/perp/internal/kernel"
	"github.com/perp-solver/perp/internal/parallel"
	"github.com/perp-solver/perp/sparse"
)

// A Matrix is a *sparse.CSR, a gonum mat.Matrix, a matrix of
// github.com/james-bowman/sparse, or a sparse.Operator. The two foreign kinds
// are copied once, with duplicate entries summed.
type Matrix = sparse.Matrix

// asOperator converts m and checks its size.
func asOperator(name string, m Matrix, rows, cols int) (sparse.Operator, error) {
	if isNil(m) {
		return nil, fmt.Errorf("%s is missing", name)
	}
	if r, c := m.Dims(); r != rows || c != cols {
		return nil, fmt.Errorf("%s is %d x %d; it must be %d x %d", name, r, c, rows, cols)
	}
	if op, ok := m.(sparse.Operator); ok {
		return op, nil
	}
	csr, err := sparse.From(m)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	return csr, nil
}

// checkMatrix is asOperator for data, whose entries must be finite.
func checkMatrix(team *parallel.Team, name string, m Matrix, rows, cols int) (sparse.Operator, error) {
	op, err := asOperator(name, m, rows, cols)
	if csr, ok := op.(*sparse.CSR); ok {
		ptr, col, val := csr.Raw()
		if k := firstNonFinite(team, val); k >= 0 {
			row, _ := slices.BinarySearch(ptr, k+1)
			return nil, fmt.Errorf("%s has %v in row %d, column %d; entries must be finite", name, val[k], row, col[k]+1)
		}
	}
	return op, err
}

func checkLength(name string, v []float64, n int) error {
	if len(v) != n {
		return fmt.Errorf("%s has %d entries; it must have %d", name, len(v), n)
	}
	return nil
}

func checkVector(team *parallel.Team, name string, v []float64, n int) error {
	if i := firstNonFinite(team, v); i >= 0 {
		return fmt.Errorf("%s has %v in entry %d; entries must be finite", name, v[i], i+1)
	}
	return checkLength(name, v, n)
}

// firstNonFinite returns the index of the first NaN or infinity, or -1.
func firstNonFinite(team *parallel.Team, v []float64) int {
	fromEnd := team.Max(len(v), parallel.Grain, func(_, lo, hi int) float64 {
		if i := kernel.FirstNonFinite(v[lo:hi]); i >= 0 {
			return float64(len(v) - lo - i)
		}
		return 0
	})
	if fromEnd == 0 {
		return -1
	}
	return len(v) - int(fromEnd)
}

func checkSize(n int) error {
	if n < 1 || n > math.MaxInt32 {
		return fmt.Errorf("the problem has %d unknowns; it must have from 1 to %d", n, math.MaxInt32)
	}
	return nil
}
