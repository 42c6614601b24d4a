package kernel

//go:generate go run -C gen ./sparse

// The kernels of this file check no index that they read from memory: the caller
// vouches for the matrix, and for vectors as long as its indices reach.

// MulRows sets dst[i] to the sum of val[k] x[col[k]] over ptr[i] <= k < ptr[i+1],
// with the same rounding on every level.
func MulRows(dst []float64, ptr []int, col []int32, val, x []float64) {
	active.mulRows(dst, ptr[:len(dst)+1], col, val, x)
}

func mulRowsGo(dst []float64, ptr []int, col []int32, val, x []float64) {
	for i := range dst {
		sum, values := 0.0, val[ptr[i]:ptr[i+1]]
		for k, j := range col[ptr[i]:ptr[i+1]] {
			sum += float64(values[k] * x[j])
		}
		dst[i] = sum
	}
}

// A Split is a matrix D + L + U stored for Gauss-Seidel sweeps. Row i of L lies
// from Ptr[2i] to Ptr[2i+1], and that of U from there to Ptr[2i+2].
type Split struct {
	Ptr, Col []int32
	Val      []float32
	Diag     []float64
	// Inverse is 1/D for the sweeps. Zero marks a held row, whose results are zero.
	Inverse []float64
}

// Forward solves rows lo to hi-1 of (D + L) z = r.
func (s *Split) Forward(z, r []float64, lo, hi int) {
	active.splitForward(z, r, s.Inverse, s.Ptr, s.Col, s.Val, lo, hi)
}

// Backward does z_i -= (L P e + U z)_i / D_i for i from hi-1 down to lo, where
// (P e)_j is e[parent[j]].
func (s *Split) Backward(z, e []float64, parent []int32, lo, hi int) {
	active.splitBackward(z, e, s.Inverse, parent, s.Ptr, s.Col, s.Val, lo, hi)
}

// Multiply sets rows lo to hi-1 of v = (D + L + U) z.
func (s *Split) Multiply(v, z []float64, lo, hi int) {
	active.splitMultiply(v, z, s.Diag, s.Inverse, s.Ptr, s.Col, s.Val, lo, hi)
}

// Restrict subtracts (U z)_i from dst[parent[i]] for each of the rows i whose parent is within dst.
func (s *Split) Restrict(dst, z []float64, rows, parent []int32) {
	active.splitRestrict(dst, z, rows, parent, s.Ptr, s.Col, s.Val)
}

func splitDot(col []int32, val []float32, from, to int32, z []float64) (sum float64) {
	val = val[from:to]
	for k, j := range col[from:to] {
		sum += float64(val[k]) * z[j]
	}
	return sum
}

func splitForwardGo(z, r, inverse []float64, ptr, col []int32, val []float32, lo, hi int) {
	for i := lo; i < hi; i++ {
		sum := 0.0
		if inverse[i] != 0 {
			sum = r[i] - splitDot(col, val, ptr[2*i], ptr[2*i+1], z)
		}
		z[i] = sum * inverse[i]
	}
}

func splitBackwardGo(z, e, inverse []float64, parent, ptr, col []int32, val []float32, lo, hi int) {
	for i := hi - 1; i >= lo; i-- {
		if inverse[i] != 0 {
			sum := splitDot(col, val, ptr[2*i+1], ptr[2*i+2], z)
			for k := ptr[2*i]; k < ptr[2*i+1]; k++ {
				sum += float64(val[k]) * e[parent[col[k]]]
			}
			z[i] -= sum * inverse[i]
		}
	}
}

func splitMultiplyGo(v, z, diag, inverse []float64, ptr, col []int32, val []float32, lo, hi int) {
	for i := lo; i < hi; i++ {
		if v[i] = 0; inverse[i] != 0 {
			v[i] = diag[i]*z[i] + splitDot(col, val, ptr[2*i], ptr[2*i+2], z)
		}
	}
}

func splitRestrictGo(dst, z []float64, rows, parent, ptr, col []int32, val []float32) {
	for _, i := range rows {
		if target := int(parent[i]); target < len(dst) {
			dst[target] -= splitDot(col, val, ptr[2*i+1], ptr[2*i+2], z)
		}
	}
}

// SliceRows is the number of rows in a slice. A slice stores each of its fields,
// and the k-th entries of its rows, side by side, so that a vector spans them
// (Kreutzer et al., SIAM J. Sci. Comput. 36, 2014).
const SliceRows = 16

// The fields of a slice's rows.
const (
	SliceConstant = iota
	SliceKeep
	SliceLower
	SliceUpper
	SliceFields
)

// RelaxSlices sets own_i = clip(constant_i + keep_i own_i + sum of val x[col]) in
// slices of the given lengths, and returns the largest change. own may be a part
// of x that no entry with a nonzero value reads.
func RelaxSlices(lengths []int32, own, x, rows []float32, col []int32, val []float32) float32 {
	n := SliceRows * len(lengths)
	return active.relaxSlices(lengths, own[:n], x, rows[:SliceFields*n], col, val)
}

func relaxSlicesGo(lengths []int32, own, x, rows []float32, col []int32, val []float32) (change float32) {
	for _, length := range lengths {
		sums := [SliceRows]float32(rows[SliceConstant*SliceRows:])
		for range length {
			values := (*[SliceRows]float32)(val)
			for lane, j := range (*[SliceRows]int32)(col) {
				sums[lane] += values[lane] * x[j]
			}
			col, val = col[SliceRows:], val[SliceRows:]
		}
		for lane, sum := range sums {
			sum += rows[SliceKeep*SliceRows+lane] * own[lane]
			sum = min(max(sum, rows[SliceLower*SliceRows+lane]), rows[SliceUpper*SliceRows+lane])
			own[lane], change = sum, max(change, sum-own[lane], own[lane]-sum)
		}
		own, rows = own[SliceRows:], rows[SliceFields*SliceRows:]
	}
	return change
}
