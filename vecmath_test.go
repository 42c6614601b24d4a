package perp_test

import (
	"fmt"
	"math"

	"github.com/perp-solver/perp"
)

func ExampleSinCosTo() {
	x := []float64{0, math.Pi / 6, 1e22}
	sin, cos := make([]float64, len(x)), make([]float64, len(x))
	perp.SinCosTo(sin, cos, 1, x)
	fmt.Printf("%.6f\n%.6f\n", sin, cos)
	// Output:
	// [0.000000 0.500000 -0.852201]
	// [1.000000 0.866025 0.523215]
}

func ExampleSinTo() {
	x := []float64{1.0 / 6, math.Inf(1)}
	perp.SinTo(x, math.Pi, x)
	fmt.Printf("%.6f\n", x)
	// Output: [0.500000 NaN]
}

func ExampleCosTo() {
	x := []float64{0, 1.0 / 3}
	perp.CosTo(x, math.Pi, x)
	fmt.Printf("%.6f\n", x)
	// Output: [1.000000 0.500000]
}
