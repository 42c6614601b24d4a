package multigrid

import (
	"math"
	"slices"

	"github.com/perp-solver/perp/sparse"
)

// sampleSize rows estimate a share to about two per cent.
const sampleSize = 2048

// eachSampled calls visit on rows spread over [0, n) in no period that a mesh could share.
func eachSampled(n int, visit func(i int)) {
	for k := range min(n, sampleSize) {
		if n <= sampleSize {
			visit(k)
			continue
		}
		_, fraction := math.Modf(float64(k) * math.Phi)
		visit(int(fraction * float64(n)))
	}
}

// typicalReach returns the distance from the diagonal within which nine entries in ten lie.
func typicalReach(n int, columns func(i int) []int32) int {
	const longRow = 64 // a dense row must not outvote the others
	var distances []int32
	eachSampled(n, func(i int) {
		col := columns(i)
		for k := 0; k < len(col); k += 1 + len(col)/longRow {
			distances = append(distances, max(col[k]-int32(i), int32(i)-col[k]))
		}
	})
	if len(distances) == 0 {
		return 0
	}
	slices.Sort(distances)
	return int(distances[len(distances)*9/10])
}

// Traits are what a sample of its rows shows of a square matrix.
type Traits struct {
	// Positive: every diagonal entry is positive.
	Positive bool
	// Symmetric: the rows equal their columns, to rounding.
	Symmetric bool
	// Elliptic: Positive, and in a good share of the rows the other entries all but
	// cancel the diagonal. Smooth errors then escape relaxation, and need multigrid.
	Elliptic bool
}

// Survey returns the traits of a.
func Survey(a *sparse.CSR) Traits {
	const (
		cancelled     = 0.1 // a row sum below this share of the diagonal counts as zero
		ellipticShare = 0.2
	)
	n, _ := a.Dims()
	t := Traits{Positive: true, Symmetric: true}
	rows, balanced := 0.0, 0.0
	eachSampled(n, func(i int) {
		d, sum := a.At(i, i), 0.0
		col, val := a.Row(i)
		for k, j := range col {
			sum += val[k]
			t.Symmetric = t.Symmetric && math.Abs(val[k]-a.At(int(j), i)) <= 1e-12*math.Abs(d)
		}
		t.Positive = t.Positive && d > 0
		if rows++; math.Abs(sum) < cancelled*d {
			balanced++
		}
	})
	t.Elliptic = t.Positive && balanced >= ellipticShare*rows
	return t
}
