package ampl

import (
	"math"
	"slices"

	"github.com/perp-solver/perp/internal/expr"
	"github.com/perp-solver/perp/sparse"
)

// Differentiation may handle this many terms for each node and Jacobian entry of
// the file, and a million in any case; real models need fewer than two.
const (
	termsPerItem = 16
	termsAllowed = 1 << 20
)

// gradients differentiates the expressions of all constraints.
func (m *model) gradients() ([][]expr.Partial, error) {
	roots := make([]expr.Ref, len(m.rows))
	for i, row := range m.rows {
		roots[i] = row.expression
	}
	return m.graph.Gradients(roots, termsAllowed+termsPerItem*(m.graph.Len()+len(m.terms)))
}

// A condition is one row of the function: sign times the body of a constraint less
// a level, or, where constraint is none, sign times a variable less a level.
type condition struct {
	constraint, variable int
	sign, level          float64
}

// A function evaluates conditions as linear x + values(x), and their Jacobian as
// fixed plus slopes(x) at the given places. It is safe for concurrent use.
type function struct {
	linear, fixed  *sparse.CSR
	values, slopes *expr.Tape
	places         []int
	affine         bool
}

func (m *model) newFunction(conditions []condition, cols int, gradients [][]expr.Partial) (*function, error) {
	g, f := m.graph, &function{affine: true}
	var linear, fixed sparse.Builder
	var values, slopes []expr.Ref
	var varying [][2]int
	for i, c := range conditions {
		terms, value, gradient := m.parts(c, gradients)
		for _, t := range terms {
			if t.coefficient != 0 {
				linear.Add(i, int(t.variable), c.sign*t.coefficient)
				fixed.Add(i, int(t.variable), c.sign*t.coefficient)
			}
		}
		values = append(values, g.Scale(c.sign, g.Sub(value, g.Constant(c.level))))
		f.affine = f.affine && !g.Has(value, expr.Nonlinear)
		for _, p := range gradient {
			j := g.At(p.By).Number()
			slope, constant := g.Value(p.Value)
			fixed.Add(i, j, c.sign*slope)
			if !constant {
				slopes, varying = append(slopes, g.Scale(c.sign, p.Value)), append(varying, [2]int{i, j})
			}
		}
	}
	var err error
	if f.linear, err = linear.Build(len(conditions), cols); err != nil {
		return nil, err
	}
	if f.fixed, err = fixed.Build(len(conditions), cols); err != nil {
		return nil, err
	}
	ptr, col, _ := f.fixed.Raw()
	for _, entry := range varying {
		k, _ := slices.BinarySearch(col[ptr[entry[0]]:ptr[entry[0]+1]], int32(entry[1]))
		f.places = append(f.places, ptr[entry[0]]+k)
	}
	// AMPL's library takes any infinite intermediate value for an error.
	f.values, f.slopes = g.Record(values, true), g.Record(slopes, false)
	return f, nil
}

func (m *model) parts(c condition, gradients [][]expr.Partial) ([]term, expr.Ref, []expr.Partial) {
	if c.constraint == none {
		return []term{{int32(c.variable), 1}}, expr.Zero, nil
	}
	row := m.rows[c.constraint]
	return m.terms[row.first:row.last], row.expression, gradients[c.constraint]
}

func (f *function) eval(dst, x []float64) {
	clear(dst)
	f.values.AddTo(dst, nil, x)
	for i := range dst {
		col, val := f.linear.Row(i)
		for k, j := range col {
			dst[i] += val[k] * x[j]
		}
	}
}

// jacobian returns new values each time, since several starts may be asking at once.
func (f *function) jacobian(x []float64) *sparse.CSR {
	j := f.fixed.Clone()
	_, _, val := j.Raw()
	f.slopes.AddTo(val, f.places, x)
	return j
}

// constantPart returns q if the function is fixed x + q with finite data.
func (f *function) constantPart() (q []float64, ok bool) {
	if !f.affine {
		return nil, false
	}
	rows, cols := f.fixed.Dims()
	q = make([]float64, rows)
	f.eval(q, make([]float64, cols))
	_, _, val := f.fixed.Raw()
	undefined := func(v float64) bool { return math.IsNaN(v) || math.IsInf(v, 0) }
	return q, !slices.ContainsFunc(q, undefined) && !slices.ContainsFunc(val, undefined)
}
