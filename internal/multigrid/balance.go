package multigrid

import (
	"math"
	"slices"

	"github.com/perp-solver/perp/internal/parallel"
	"github.com/perp-solver/perp/sparse"
)

const (
	// A matrix with a smaller defect is balanced well enough.
	tolerableDefect = 0.02
	// widestScaling rejects the scaling that makes convection symmetric, which grows exponentially.
	widestScaling   = 1e14
	smoothingRounds = 3
)

// A Scaling turns A into diag(Rows) A diag(Columns). A nil vector is all ones.
type Scaling struct{ Rows, Columns []float64 }

// Row returns the factor on row i.
func (s Scaling) Row(i int) float64 { return factorAt(s.Rows, i) }

// Column returns the factor on column j.
func (s Scaling) Column(j int) float64 { return factorAt(s.Columns, j) }

func factorAt(factors []float64, i int) float64 {
	if factors == nil {
		return 1
	}
	return factors[i]
}

// Apply returns the scaled copy of a.
func (s Scaling) Apply(team *parallel.Team, a *sparse.CSR) *sparse.CSR {
	n, _ := a.Dims()
	scaled := a.Clone()
	team.For(n, parallel.Grain, func(_, lo, hi int) {
		for i := lo; i < hi; i++ {
			col, val := scaled.Row(i)
			for k, j := range col {
				val[k] *= s.Row(i) * s.Column(int(j))
			}
		}
	})
	return scaled
}

// Balance looks for the units in which a, whose diagonal is positive, is like a
// diffusion: no row or column has a negative sum. Aggregates add up equations and
// copy unknowns, which makes sense only there. It reports false if a needs no
// scaling, or none helps.
func Balance(a *sparse.CSR) (best Scaling, found bool) {
	given := defect(a, Scaling{})
	if given <= tolerableDefect || !coupledLikeDiffusion(a) {
		return best, false
	}
	least := given / 3
	try := func(s Scaling) bool {
		if d := defect(a, s); d < least {
			best, found, least = s, true, d
		}
		return found && least <= tolerableDefect/10
	}
	n, _ := a.Dims()
	each := func(f func(i int) float64) []float64 {
		factors := make([]float64, n)
		for i := range factors {
			factors[i] = f(i)
		}
		return factors
	}
	inverse := each(func(i int) float64 { return 1 / a.At(i, i) })
	if slices.ContainsFunc(inverse, func(v float64) bool { return !(v > 0) || math.IsInf(v, 1) }) {
		return best, false
	}
	rows := symmetrizer(a)
	if rows != nil && (try(Scaling{Rows: rows}) || try(Scaling{Columns: each(func(i int) float64 { return 1 / rows[i] })})) ||
		try(Scaling{Rows: inverse}) || try(Scaling{Columns: inverse}) {
		return best, true
	}
	// With both sides scaled, the columns' factors are a vector that a all but annuls.
	columns := each(func(i int) float64 { return math.Sqrt(inverse[i] / factorAt(rows, i)) })
	for range smoothingRounds {
		if try(Scaling{each(func(i int) float64 {
			if rows == nil {
				return inverse[i] / columns[i]
			}
			return rows[i] * columns[i]
		}), slices.Clone(columns)}) {
			break
		}
		smooth(a, inverse, columns)
	}
	return best, found
}

// smooth does symmetric Gauss-Seidel sweeps on a v = 0 that keep v positive.
func smooth(a *sparse.CSR, inverse, v []float64) {
	const sweeps, mostFall = 8, 0.01
	for sweep := range sweeps {
		for k := range v {
			i := k + sweep%2*(len(v)-1-2*k)
			var product [1]float64
			a.MulRowsTo(product[:], v, i, i+1)
			if next := v[i] - product[0]*inverse[i]; next > mostFall*v[i] {
				v[i] = next
			}
		}
	}
}

// defect returns the mean of how far the sums of a row and its column fall below
// zero, as a share of the diagonal. It sees a column only where its row has entries.
func defect(a *sparse.CSR, s Scaling) float64 {
	total := 0.0
	rows := eachSampled(a, func(i int) {
		var rowSum, columnSum float64
		col, val := a.Row(i)
		for k, j := range col {
			rowSum += val[k] * s.Column(int(j))
			columnSum += a.At(int(j), i) * s.Row(int(j))
		}
		d := a.At(i, i)
		total += min(1, max(0, -rowSum/(d*s.Column(i)))) + min(1, max(0, -columnSum/(d*s.Row(i))))
	})
	return total / rows
}

// coupledLikeDiffusion reports whether, in units that no scaling changes, negative
// couplings outweigh the others and make up much of the diagonal.
func coupledLikeDiffusion(a *sparse.CSR) bool {
	total := 0.0
	rows := eachSampled(a, func(i int) {
		col, val := a.Row(i)
		for k, j := range col {
			if product := val[k] / a.At(i, i) * (a.At(int(j), i) / a.At(int(j), int(j))); product > 0 && int(j) != i {
				total -= math.Copysign(math.Sqrt(product), val[k])
			}
		}
	})
	return total > 0.3*rows
}

// symmetrizer returns factors on the rows that make a symmetric along a spanning
// forest, and so everywhere if any do, or nil if they span too wide a range.
func symmetrizer(a *sparse.CSR) []float64 {
	n, _ := a.Dims()
	factors, queue := make([]float64, n), make([]int32, 0, n)
	for root, head := 0, 0; root < n; root++ {
		if factors[root] != 0 {
			continue
		}
		for factors[root], queue = 1, append(queue, int32(root)); head < len(queue); head++ {
			i := int(queue[head])
			col, val := a.Row(i)
			for k, j := range col {
				// An entry that is only rounding error says nothing.
				if factors[j] != 0 || math.Abs(val[k]) < 1e-10*a.At(i, i) {
					continue
				}
				if mirror := a.At(int(j), i); mirror*val[k] > 0 {
					if factors[j] = factors[i] * val[k] / mirror; !(factors[j] < widestScaling && factors[j] > 1/widestScaling) {
						return nil
					}
					queue = append(queue, j)
				}
			}
		}
	}
	return factors
}
