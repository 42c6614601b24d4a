package farkas

import (
	"context"
	"maps"
	"math"
	"math/big"
	"slices"

	"github.com/perp-solver/perp/sparse"
)

// eliminationBudget bounds the rational arithmetic, in words of its results, to
// under a second.
const eliminationBudget = 2e6

// An equation says that the sum of its coefficients times y is 0.
type equation map[int32]*big.Rat

// An elimination is sparse Gaussian elimination in rationals.
type elimination struct {
	// solved[k] gives y[pivots[k]] in terms of entries that no earlier step solves for.
	solved []equation
	pivots []int32
	stepOf map[int32]int
	work   int
}

// correct returns a vector that is orthogonal to the tight columns and agrees with
// y in all but the entries that those determine, or nil if that takes too long.
func correct(ctx context.Context, columns *sparse.CSR, tight []int, y []float64) []*big.Rat {
	e := elimination{stepOf: map[int32]int{}}
	for _, j := range tight {
		rows, entries := columns.Row(j)
		next := equation{}
		for k, i := range rows {
			if y[i] != 0 && entries[k] != 0 {
				next[i] = new(big.Rat).SetFloat64(entries[k])
			}
		}
		if e.add(next, y); e.spent() || ctx.Err() != nil {
			return nil
		}
	}
	corrected := make([]*big.Rat, len(y))
	for i, yi := range y {
		if yi != 0 {
			corrected[i] = new(big.Rat).SetFloat64(yi)
		}
	}
	for k, i := range slices.Backward(e.pivots) {
		corrected[i].SetInt64(0)
		for other, coefficient := range e.solved[k] {
			e.addProduct(corrected[i], coefficient, corrected[other])
		}
		if e.spent() {
			return nil
		}
	}
	return corrected
}

func (e *elimination) spent() bool { return e.work > eliminationBudget }

// add substitutes the earlier steps in an equation, and solves it for its largest term.
func (e *elimination) add(next equation, y []float64) {
	for step := e.firstStep(next); step >= 0 && !e.spent(); step = e.firstStep(next) {
		times := next[e.pivots[step]]
		delete(next, e.pivots[step])
		for i, coefficient := range e.solved[step] {
			if next[i] == nil {
				next[i] = new(big.Rat)
			}
			if e.addProduct(next[i], times, coefficient); next[i].Sign() == 0 {
				delete(next, i)
			}
		}
	}
	if len(next) == 0 {
		return
	}
	pivot, largest := int32(-1), -1.0
	for _, i := range slices.Sorted(maps.Keys(next)) {
		if coefficient, _ := next[i].Float64(); math.Abs(coefficient*y[i]) > largest {
			pivot, largest = i, math.Abs(coefficient*y[i])
		}
	}
	divisor := new(big.Rat).Neg(next[pivot])
	delete(next, pivot)
	for _, coefficient := range next {
		coefficient.Quo(coefficient, divisor)
	}
	e.stepOf[pivot] = len(e.pivots)
	e.solved, e.pivots = append(e.solved, next), append(e.pivots, pivot)
}

// firstStep returns the earliest step that solves for an entry of the equation, or -1.
func (e *elimination) firstStep(next equation) int {
	first := -1
	for i := range next {
		if step, found := e.stepOf[i]; found && (first < 0 || step < first) {
			first = step
		}
	}
	return first
}

func (e *elimination) addProduct(sum, a, b *big.Rat) {
	sum.Add(sum, new(big.Rat).Mul(a, b))
	e.charge(len(sum.Num().Bits()) + len(sum.Denom().Bits()))
}

// charge counts an operation; common divisors take quadratic time in long numbers.
func (e *elimination) charge(words int) { e.work += words + words*words/256 }

// integers returns v times the least common multiple of its denominators, or nil.
func integers(v []*big.Rat) []*big.Float {
	if v == nil {
		return nil
	}
	var e elimination // for its budget
	multiple := new(big.Rat).SetInt64(1)
	var product big.Rat
	for _, vi := range v {
		if vi == nil {
			continue
		}
		multiple.Mul(multiple, new(big.Rat).SetInt(product.Mul(multiple, vi).Denom()))
		if e.charge(len(multiple.Num().Bits())); e.spent() {
			return nil
		}
	}
	scaled := make([]*big.Float, len(v))
	for i, vi := range v {
		if vi != nil {
			scaled[i] = new(big.Float).SetInt(product.Mul(multiple, vi).Num())
		}
	}
	return scaled
}
