package multigrid

import (
	"math"
	"slices"

	"github.com/perp-solver/perp/sparse"
)

const (
	// largestSample rows estimate a share to about two per cent. A small matrix gets
	// fewer, so that the survey costs less than a product, and a dense one fewer still.
	largestSample  = 2048
	smallestSample = 128
	sampledEntries = 1 << 17
)

// eachSampled calls visit on rows spread over a in no period that a mesh could
// share, and returns their number.
func eachSampled(a *sparse.CSR, visit func(i int)) float64 {
	n, _ := a.Dims()
	size := min(n/32, largestSample, sampledEntries/(1+a.NNZ()/max(n, 1)))
	size = min(n, max(size, smallestSample))
	for k := range size {
		_, fraction := math.Modf(float64(k) * math.Phi)
		if size < n {
			k = int(fraction * float64(n))
		}
		visit(k)
	}
	return float64(size)
}

// typicalReach returns the distance from the diagonal within which nine entries in ten lie.
func typicalReach(a *sparse.CSR) int {
	const longRow = 64 // a dense row must not outvote the others
	var distances []int32
	eachSampled(a, func(i int) {
		col, _ := a.Row(i)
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
	t := Traits{Positive: true, Symmetric: true}
	balanced := 0.0
	rows := eachSampled(a, func(i int) {
		d, sum := a.At(i, i), 0.0
		col, val := a.Row(i)
		for k, j := range col {
			sum += val[k]
			t.Symmetric = t.Symmetric && math.Abs(val[k]-a.At(int(j), i)) <= 1e-12*math.Abs(d)
		}
		t.Positive = t.Positive && d > 0
		if math.Abs(sum) < cancelled*d {
			balanced++
		}
	})
	t.Elliptic = t.Positive && balanced >= ellipticShare*rows
	return t
}
