package formula

import (
	"slices"

	"github.com/perp-solver/perp/sparse"
)

// A total makes every row that uses it dense. The product is formed if it has at most
// this many entries, as with 2,000 unknowns, or a few times those of its factors.
const (
	smallProduct = 4 << 20
	modestGrowth = 4
)

// A chain applies the chain rule through the totals s. With outer = [A B] the
// derivative of the rows by x and s, and inner = [C D] that of s, where D is strictly
// lower triangular, the Jacobian is A + B (I - D)^-1 C. A chain is that operator.
type chain struct {
	outer, inner *sparse.CSR
	unknowns     int
	extended     []float64   // a vector over x and s
	totals       *sparse.CSR // (I - D)^-1 C, if the product is formed
	product      *sparse.CSR
}

func newChain(outer, inner *sparse.CSR) *chain {
	count, width := inner.Dims()
	c := &chain{outer: outer, inner: inner, unknowns: width - count, extended: make([]float64, width)}
	limit := max(smallProduct, modestGrowth*(outer.NNZ()+inner.NNZ()))
	if lengths := c.lengths(inner, nil); total(lengths)+total(c.lengths(outer, lengths)) <= limit {
		totals := c.substitute(inner, nil)
		c.totals, c.product = totals.matrix(c.unknowns), c.substitute(outer, &totals).matrix(c.unknowns)
	}
	return c
}

// lengths bounds the lengths of the rows that substitute would give, from those of the totals.
func (c *chain) lengths(a *sparse.CSR, totals []int) []int {
	rows, _ := a.Dims()
	lengths := make([]int, rows)
	if totals == nil {
		totals = lengths
	}
	for i := range lengths {
		col, _ := a.Row(i)
		direct, _ := slices.BinarySearch(col, int32(c.unknowns))
		for _, j := range col[direct:] {
			direct += totals[int(j)-c.unknowns]
		}
		lengths[i] = min(direct, c.unknowns)
	}
	return lengths
}

func total(lengths []int) (sum int) {
	for _, length := range lengths {
		sum += length
	}
	return sum
}

// substitute returns the pattern of a with each total replaced by its row in totals,
// or, if that is nil, by an earlier row of the result.
func (c *chain) substitute(a *sparse.CSR, totals *pattern) (result pattern) {
	if result.ptr = []int{0}; totals == nil {
		totals = &result
	}
	rows, _ := a.Dims()
	lastRow := slices.Repeat([]int{none}, c.unknowns)
	for i := range rows {
		col, _ := a.Row(i)
		for k, j := range col {
			columns := col[k : k+1]
			if s := int(j) - c.unknowns; s >= 0 {
				columns = totals.col[totals.ptr[s]:totals.ptr[s+1]]
			}
			for _, j := range columns {
				if lastRow[j] != i {
					lastRow[j], result.col = i, append(result.col, j)
				}
			}
		}
		slices.Sort(result.col[result.ptr[i]:])
		result.ptr = append(result.ptr, len(result.col))
	}
	return result
}

// update returns the Jacobian for the present values of outer and inner.
func (c *chain) update() sparse.Operator {
	if c.product == nil {
		return c
	}
	c.multiply(c.totals, c.inner)
	c.multiply(c.product, c.outer)
	return c.product
}

// multiply fills dst, whose pattern substitute made from a. It finds and leaves extended zero.
func (c *chain) multiply(dst, a *sparse.CSR) {
	rows, _ := a.Dims()
	sum := c.extended
	for i := range rows {
		col, val := a.Row(i)
		for k, j := range col {
			if int(j) < c.unknowns {
				sum[j] += val[k]
				continue
			}
			columns, slopes := c.totals.Row(int(j) - c.unknowns)
			for l, j := range columns {
				sum[j] += val[k] * slopes[l]
			}
		}
		col, val = dst.Row(i)
		for k, j := range col {
			val[k], sum[j] = sum[j], 0
		}
	}
}

// Dense tells methods that a search for a sparse pattern would fail.
func (*chain) Dense() {}

func (c *chain) Dims() (rows, cols int) {
	rows, _ = c.outer.Dims()
	return rows, c.unknowns
}

func (c *chain) MulVecTo(dst, x []float64) {
	copy(c.extended, x)
	for s, sums := 0, c.extended[c.unknowns:]; s < len(sums); s++ {
		c.inner.MulRowsTo(sums[s:], c.extended, s, s+1)
	}
	c.outer.MulVecTo(dst, c.extended)
}

func (c *chain) MulTransVecTo(dst, y []float64) {
	c.outer.MulTransVecTo(c.extended, y)
	for s, weight := range slices.Backward(c.extended[c.unknowns:]) {
		col, val := c.inner.Row(s)
		for k, j := range col {
			c.extended[j] += weight * val[k]
		}
	}
	copy(dst, c.extended)
}
