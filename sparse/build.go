package sparse

import (
	"cmp"
	"fmt"
	"slices"
)

// FromTriplets returns the matrix with val[k] added at (row[k], col[k]).
// Duplicates are summed in the order given. The slices are not retained.
func FromTriplets(rows, cols int, row, col []int32, val []float64) (*CSR, error) {
	if err := checkShape(rows, cols); err != nil {
		return nil, err
	}
	if len(row) != len(val) || len(col) != len(val) {
		return nil, fmt.Errorf("sparse: %d rows, %d columns and %d values do not make triplets", len(row), len(col), len(val))
	}
	ptr := make([]int, rows+2)
	for k, i := range row {
		if j := col[k]; i < 0 || int(i) >= rows || j < 0 || int(j) >= cols {
			return nil, fmt.Errorf("sparse: entry %d has indices (%d, %d), outside a %d x %d matrix", k, i, j, rows, cols)
		}
		ptr[int(i)+2]++
	}
	for i := range rows {
		ptr[i+2] += ptr[i+1]
	}
	byRowCol, byRowVal := make([]int32, len(val)), make([]float64, len(val))
	for k, i := range row {
		at := ptr[int(i)+1]
		ptr[int(i)+1]++
		byRowCol[at], byRowVal[at] = col[k], val[k]
	}
	return NewCSR(rows, cols, ptr[:rows+1], byRowCol, byRowVal)
}

// A Builder collects entries in any order. The zero value is empty.
type Builder struct {
	row, col []int32
	val      []float64
	err      error
}

// Add adds v to the entry in row i and column j.
func (b *Builder) Add(i, j int, v float64) {
	if (int(int32(i)) != i || int(int32(j)) != j) && b.err == nil {
		b.err = fmt.Errorf("sparse: indices (%d, %d) do not fit in 32 bits", i, j)
	}
	b.row, b.col, b.val = append(b.row, int32(i)), append(b.col, int32(j)), append(b.val, v)
}

// Build returns the rows x cols matrix of the entries added so far.
func (b *Builder) Build(rows, cols int) (*CSR, error) {
	if b.err != nil {
		return nil, b.err
	}
	return FromTriplets(rows, cols, b.row, b.col, b.val)
}

type entry struct {
	col int32
	val float64
}

// sortAndSum brings the rows to canonical form. The sort is stable, so
// duplicates add in the order in which they were given.
func (a *CSR) sortAndSum() {
	var row []entry
	lo, end := 0, 0
	for i := range a.rows {
		row = row[:0]
		for k := lo; k < a.ptr[i+1]; k++ {
			row = append(row, entry{a.col[k], a.val[k]})
		}
		sortRow(row)
		for k, e := range row {
			if k > 0 && e.col == row[k-1].col {
				a.val[end-1] += e.val
				continue
			}
			a.col[end], a.val[end] = e.col, e.val
			end++
		}
		lo, a.ptr[i+1] = a.ptr[i+1], end
	}
	a.col, a.val = a.col[:end], a.val[:end]
}

func sortRow(row []entry) {
	if len(row) > 32 {
		slices.SortStableFunc(row, func(p, q entry) int { return cmp.Compare(p.col, q.col) })
		return
	}
	// Most rows are short, and there the comparison callback would dominate.
	for k, e := range row {
		for ; k > 0 && row[k-1].col > e.col; k-- {
			row[k] = row[k-1]
		}
		row[k] = e
	}
}
