package perp_test

import (
	"context"
	"fmt"
	"log"

	"gonum.org/v1/gonum/mat"

	"github.com/perp-solver/perp"
	"github.com/perp-solver/perp/scenarios"
)

func ExampleSLCP() {
	// A price x at which the supply 2x meets the demand 10 + w.
	w, _ := scenarios.Normal(0, 1)
	set, err := scenarios.Sample([]scenarios.Variable{w}, 10_000, 1, scenarios.Share{})
	if err != nil {
		log.Fatal(err)
	}
	result, err := perp.Solve(context.Background(), perp.SLCP{
		M: mat.NewDense(1, 1, []float64{2}), Q: []float64{-10},
		Terms: []perp.Term{{Q: []float64{-1}}}, Scenarios: set,
	}, perp.Options{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%v: price %.2f, short with probability %.3f\n", result.Status, result.X[0], result.Risk.Probability)
	// Output: least-residual: price 6.16, short with probability 0.010
}
