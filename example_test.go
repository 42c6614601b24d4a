package perp_test

import (
	"context"
	"fmt"
	"log"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/perp-solver/perp"
	"github.com/perp-solver/perp/sparse"
)

func ExampleSolve() {
	problem := perp.LCP{ // 0 <= x perp Mx + q >= 0
		M: mat.NewDense(2, 2, []float64{2, 1, 1, 2}),
		Q: []float64{-1, 2},
	}
	result, err := perp.Solve(context.Background(), problem, perp.Options{})
	if err != nil {
		log.Fatal(err) // bad data; a solve that ran has a status
	}
	fmt.Printf("%s %.3f\n", result.Status, result.X)
	// Output: solved [0.500 0.000]
}

func ExampleNCP() {
	problem := perp.NCP{
		N:     2,
		Lower: []float64{0, math.Inf(-1)}, // x[1] is free, so its row is an equation
		F: perp.Function{
			Eval: func(dst, x []float64) {
				dst[0] = x[0]*x[0] + x[1] - 6
				dst[1] = x[1] - x[0]
			},
			Jacobian: func(x []float64) perp.Matrix {
				return mat.NewDense(2, 2, []float64{2 * x[0], 1, -1, 1})
			},
		},
	}
	result, err := perp.Solve(context.Background(), problem, perp.Options{Tol: 1e-10})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%s %.3f\n", result.Status, result.X)
	// Output: solved [2.000 2.000]
}

func ExampleSolver() {
	const n = 100
	var b sparse.Builder
	for i := range n {
		b.Add(i, i, 3)
		if i > 0 {
			b.Add(i, i-1, -1)
			b.Add(i-1, i, -1)
		}
	}
	m, err := b.Build(n, n)
	if err != nil {
		log.Fatal(err)
	}
	var solver perp.Solver
	var options perp.Options
	problem := perp.LCP{M: m, Q: make([]float64, n)}
	for range 3 {
		problem.Q[0]--
		result, err := solver.Solve(context.Background(), problem, options)
		if err != nil {
			log.Fatal(err)
		}
		options.Start = result.X // a warm start
		fmt.Printf("%s %.4f\n", result.Status, result.X[0])
	}
	// Output:
	// solved 0.3820
	// solved 0.7639
	// solved 1.1459
}

func ExampleCheck() {
	problem := perp.LCP{M: mat.NewDense(2, 2, []float64{2, 1, 1, 2}), Q: []float64{-1, 2}}
	a, err := perp.Check(context.Background(), problem, []float64{0.25, 0}, perp.Options{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(a.Solved, a.Residual, a.Worst[0].Index)
	// Output: false 0.5 0
}
