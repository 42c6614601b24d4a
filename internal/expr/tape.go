package expr

import (
	"math"
	"slices"
	"sync"
)

// A Tape evaluates a set of nodes made of constants, variables and arithmetic,
// one number at a time. It is safe for concurrent use.
type Tape struct {
	steps   []Node // operands are positions on the tape; constants are left out
	results []Ref
	strict  bool
	values  sync.Pool // of *[]float64: the constants, then the value of each step
}

// Record returns the tape for roots; it does not refer to the graph. If strict,
// an infinite intermediate value counts as undefined, so that 1/(1/0) is NaN.
func (g *Graph) Record(roots []Ref, strict bool) *Tape {
	needed := make([]bool, g.Len())
	for _, root := range roots {
		needed[root] = true
	}
	position, constants := make([]Ref, g.Len()), []float64{0}
	for r := Ref(g.Len() - 1); r >= 0; r-- {
		if !needed[r] {
			continue
		}
		for _, operand := range g.At(r).Operands() {
			needed[operand] = true
		}
		if v, constant := g.Value(r); constant {
			position[r], constants = Ref(len(constants)), append(constants, v)
		}
	}
	t := &Tape{strict: strict, results: make([]Ref, len(roots))}
	for r, n := range g.nodes {
		if !needed[r] || n.Op == Constant {
			continue
		}
		for k, operand := range n.Operands() {
			n.args[k] = position[operand]
		}
		position[r], t.steps = Ref(len(constants)+len(t.steps)), append(t.steps, n)
	}
	for k, root := range roots {
		t.results[k] = position[root]
	}
	t.values.New = func() any {
		values := slices.Concat(constants, make([]float64, len(t.steps)))
		return &values
	}
	return t
}

// AddTo adds the value of root k at x to dst[places[k]], or to dst[k] if places is nil.
func (t *Tape) AddTo(dst []float64, places []int, x []float64) {
	held := t.values.Get().(*[]float64)
	defer t.values.Put(held)
	v := *held
	computed := v[len(v)-len(t.steps):]
	for k := range t.steps {
		var y float64
		switch n := &t.steps[k]; n.Op {
		case Variable:
			y = x[n.Number()]
		case Add:
			y = v[n.args[0]] + v[n.args[1]]
		case Mul:
			y = v[n.args[0]] * v[n.args[1]]
		default:
			y = n.Op.Eval(v[n.args[0]], v[n.args[1]], v[n.args[2]])
		}
		if t.strict && math.IsInf(y, 0) {
			y = math.NaN()
		}
		computed[k] = y
	}
	for k, at := range t.results {
		if places != nil {
			k = places[k]
		}
		dst[k] += v[at]
	}
}
