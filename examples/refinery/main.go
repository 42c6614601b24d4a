// Command refinery builds a stochastic problem in Go: the refinery of Liu, Du and
// Wang, Algorithms 9(4):83, 2016, as examples/refinery.toml describes it.
package main

import (
	"context"
	"fmt"
	"log"

	"gonum.org/v1/gonum/mat"

	"github.com/perp-solver/perp"
	"github.com/perp-solver/perp/scenarios"
)

func must[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}

// entries returns the matrix with the given values at {row, column}.
func entries(values map[[2]int]float64) *mat.Dense {
	m := mat.NewDense(5, 5, nil)
	for at, v := range values {
		m.Set(at[0], at[1], v)
	}
	return m
}

func cells(d scenarios.Distribution, lower, upper float64, count int) scenarios.Discrete {
	return must(must(d.Truncate(lower, upper)).Cells(count))
}

func main() {
	problem := perp.SLCP{
		M: mat.NewDense(5, 5, []float64{
			0, 0, 1, -2, -3,
			0, 0, 1, -6, -3.4,
			-1, -1, 0, 0, 0,
			2, 6, 0, 0, 0,
			3, 3.4, 0, 0, 0,
		}),
		Q: []float64{2, 3, 100, -180, -162},
		Terms: []perp.Term{ // two yields, then two demands
			{M: entries(map[[2]int]float64{{0, 3}: -1, {3, 0}: 1})},
			{M: entries(map[[2]int]float64{{1, 4}: 1, {4, 1}: -1})},
			{M: entries(map[[2]int]float64{{3, 3}: -1, {3, 4}: -1}), Q: []float64{0, 0, 0, -1, 0}},
			{M: entries(map[[2]int]float64{{4, 3}: -1, {4, 4}: 1}), Q: []float64{0, 0, 0, 0, -1}},
		},
		Scenarios: must(scenarios.Product([]scenarios.Discrete{
			cells(must(scenarios.Uniform(-0.8, 0.8)), -0.8, 0.8, 5),
			cells(must(scenarios.Exponential(2.5)), 0, 1.84, 9),
			cells(must(scenarios.Normal(0, 12)), -30.91, 30.91, 7),
			cells(must(scenarios.Normal(0, 9)), -23.18, 23.18, 11),
		}, scenarios.Share{})),
	}
	result := must(perp.Solve(context.Background(), problem, perp.Options{}))
	fmt.Printf("%s over %d scenarios, merit %.6f: buy %.2f\n", result.Status, result.Scenarios, result.Merit, result.X[:2])
}
