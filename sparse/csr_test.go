package sparse_test

import (
	"slices"
	"strings"
	"testing"

	bowman "github.com/james-bowman/sparse"
	"gonum.org/v1/gonum/mat"
	"pgregory.net/rapid"

	"github.com/perp-solver/perp/sparse"
)

func TestBuilderAgreesWithDenseSums(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		rows, cols := rapid.IntRange(1, 4).Draw(t, "rows"), rapid.IntRange(1, 50).Draw(t, "cols")
		want := mat.NewDense(rows, cols, nil)
		var b sparse.Builder
		for range rapid.IntRange(0, 150).Draw(t, "entries") {
			i, j := rapid.IntRange(0, rows-1).Draw(t, "i"), rapid.IntRange(0, cols-1).Draw(t, "j")
			v := rapid.Float64Range(-9, 9).Draw(t, "v")
			b.Add(i, j, v)
			want.Set(i, j, want.At(i, j)+v)
		}
		a, err := b.Build(rows, cols)
		if err != nil {
			t.Fatal(err)
		}
		transposed := a.Transpose()
		for i := range rows {
			if col, _ := a.Row(i); !slices.IsSorted(col) || len(slices.Compact(slices.Clone(col))) != len(col) {
				t.Fatalf("row %d has the columns %v", i, col)
			}
			for j := range cols {
				if a.At(i, j) != want.At(i, j) || transposed.At(j, i) != want.At(i, j) {
					t.Fatalf("(%d, %d) is %v, transposed %v, want %v", i, j, a.At(i, j), transposed.At(j, i), want.At(i, j))
				}
			}
		}
	})
}

func TestNewCSRRefusesBrokenStorage(t *testing.T) {
	for want, c := range map[string]struct {
		rows int
		ptr  []int
		col  []int32
	}{
		"size -1 x 2":        {-1, nil, nil},
		"2 row pointers":     {2, []int{0, 1}, []int32{0}},
		"span 0 to 2":        {1, []int{0, 2}, []int32{0}},
		"row pointer 1 is 9": {2, []int{0, 9, 1}, []int32{0}},
		"column index 2":     {1, []int{0, 1}, []int32{2}},
		"column index -1":    {1, []int{0, 1}, []int32{-1}},
	} {
		_, err := sparse.NewCSR(c.rows, 2, c.ptr, c.col, make([]float64, len(c.col)))
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
}

func TestFromReadsForeignMatrices(t *testing.T) {
	coo := func() *bowman.COO {
		return bowman.NewCOO(2, 2, []int{0, 0, 0, 1, 0}, []int{0, 0, 0, 1, 1}, []float64{100, -100, 1, 3, 2})
	}
	dense := mat.NewDense(2, 2, []float64{1, 2, 0, 3})
	for name, m := range map[string]sparse.Matrix{
		"coo": coo(), "csr": coo().ToCSR(), "csc": coo().ToCSC(), "dense": dense,
		"transposed": mat.NewDense(2, 2, []float64{1, 0, 2, 3}).T(),
		"triangular": mat.NewTriDense(2, mat.Upper, []float64{1, 2, 9, 3}),
		"banded":     mat.NewBandDense(2, 2, 0, 1, []float64{1, 2, 3, 9}),
	} {
		a, err := sparse.From(m)
		if err != nil {
			t.Fatalf("%s: %v", name, err)
		}
		if got := []float64{a.At(0, 0), a.At(0, 1), a.At(1, 0), a.At(1, 1)}; !slices.Equal(got, dense.RawMatrix().Data) {
			t.Errorf("%s reads as %v", name, got)
		}
	}
}

func TestFromRefusesBrokenForeignMatrices(t *testing.T) {
	for name, m := range map[string]sparse.Matrix{
		"nil":           (*mat.Dense)(nil),
		"row outside":   bowman.NewCOO(2, 2, []int{2}, []int{0}, []float64{1}),
		"short storage": bowman.NewCSR(2, 2, []int{0, 1, 5}, []int{0}, []float64{1}),
	} {
		if _, err := sparse.From(m); err == nil {
			t.Errorf("%s: no error", name)
		}
	}
}
