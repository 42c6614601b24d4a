// Command embed shows the library inside a program: it finds the equilibrium of
// a market with three producers as a tax rises, each solve starting from the last.
package main

import (
	"context"
	"fmt"
	"log"

	"github.com/perp-solver/perp"
)

// market is a Cournot game: the price is 100 less the total output, and a
// producer sells until its marginal cost meets its marginal revenue or it is full.
func market(tax float64) perp.NCP {
	cost := []float64{10, 20, 45}
	return perp.NCP{
		N:     3,
		Upper: []float64{25, 40, 40},
		F: perp.Function{Eval: func(dst, x []float64) {
			price := 100 - x[0] - x[1] - x[2]
			for i := range dst {
				dst[i] = cost[i] + tax + 0.01*x[i]*x[i] - (price - x[i])
			}
		}},
	}
}

func main() {
	var solver perp.Solver
	var options perp.Options
	for tax := 0.0; tax <= 40; tax += 20 {
		result, err := solver.Solve(context.Background(), market(tax), options)
		if err != nil {
			log.Fatal(err) // bad data
		}
		if result.Status != perp.Solved {
			log.Fatalf("%s: %s", result.Status, result.Message)
		}
		fmt.Printf("tax %2.0f: outputs %.2f\n", tax, result.X)
		options.Start = result.X
	}
}
