package formula

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/perp-solver/perp/sparse"
)

// randomFormula returns a formula in the index @, defined for all x. It repeats
// subexpressions under shifts, which is what programs share.
func randomFormula(random *rand.Rand, depth int) string {
	pick := func(choices ...string) string { return choices[random.IntN(len(choices))] }
	if depth == 0 {
		return pick("x[@]", "x[@]", "x[@+1]", "x[@-2]", "c[@]", "x[p[@]]", "x[3]", "0.7", "2", "@/n", "(sum(t in 1..n, x[t])/n)", "x[mod(@, 5) + 1]")
	}
	a, b := randomFormula(random, depth-1), randomFormula(random, random.IntN(depth))
	if random.IntN(3) == 0 {
		b = strings.ReplaceAll(a, "@", pick("(@+1)", "(@-1)", "(@+15)", "(@-17)"))
	}
	return strings.NewReplacer("A", a, "B", b, "J", fmt.Sprint("j", depth), "U", strings.ReplaceAll(a, "@", fmt.Sprint("j", depth))).Replace(pick(
		"(A + B)", "(A - 3*B + 1)", "(A*B)", "(sin(A)*cos(B))", "(cos(A) - sin(A) + B)", "(A/(2 + B^2))", "exp(-A^2)", "(-A)",
		"if(mod(@, 3) == 0, A, B)", "tanh(A)", "(x[2]*A + x[3])", "sum(J in @..@+mod(@, 3), U)", "log(1 + A^2)"))
}

// A single row is evaluated by the tape alone, so it checks the passes of its family.
func TestFamiliesAgreeWithSingleRows(t *testing.T) {
	const n, margin = 900, 100
	s, x, random := testScope(t, 30), randomVector(n, 1), rand.New(rand.NewPCG(5, 1))
	count := 100
	if testing.Short() {
		count = 10
	}
	for range count {
		formula := strings.ReplaceAll(randomFormula(random, 1+random.IntN(4)), "@", "i")
		ends := Family{fmt.Sprintf("1..%d, n-%[1]d+1..n", margin), "0"}
		var values [2][n]float64
		var slopes [2]*sparse.CSR
		for k, rows := range []string{"101..n-100", "101, 102..300, 301, 302..612, 613, 614..799, 800"} {
			m := mustCompile(t, s, []Family{ends, {rows, formula}}).Map(nil)
			m.Eval(nil, values[k][:], x)
			slopes[k] = m.Derivative(x).(*sparse.CSR)
		}
		for _, i := range []int{100, 300, 612, 799} {
			gap := math.Abs(values[0][i] - values[1][i])
			for j := range n {
				gap += math.Abs(slopes[0].At(i, j) - slopes[1].At(i, j))
			}
			if !(gap <= 1e-9) {
				t.Fatalf("%s: row %d differs by %v", formula, i+1, gap)
			}
		}
	}
}
