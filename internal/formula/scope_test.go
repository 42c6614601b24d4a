package formula

import (
	"errors"
	"math"
	"slices"
	"strings"
	"testing"
)

func TestNumbers(t *testing.T) {
	s := testScope(t, 3)
	for text, want := range map[string]float64{
		"-2^2": -4, "2^3^2": 512, "2**-1": 0.5, "1/2": 0.5, "7 - 2 - 1": 4, "8/2/2": 2, "2*-3": -6, "1/2*4": 2, "-N^-1*3": -1,
		"mod(-1, 3)": 2, "7 % 4": 3, "ceil(1.5) + floor(-0.5)": 1, "sign(-3)": -1, "5_000 + 1e3 + .5 + 010": 6010.5,
		"1 < 2 < 2": 0, "2 > 1 and 3": 1, "0 or 0": 0, "N == 3 ? 1 : 2": 1, "-inf": math.Inf(-1), "cos(π)": -1,
		"sum(j in 1..100, j)": 5050, "sum(j in 1..3, sum(k in j..3, k))": 14, "sum(j in 2..1, j)": 0,
		"p[2] + S[2, 8]": 8.5, "if(N > 3, c[99], 1)": 1, "9000000000*9000000000": 8.1e19, "1 +\n 2": 3,
	} {
		if got, err := s.Number(text); got != want || err != nil {
			t.Errorf("%s = %v, %v; want %v", text, got, err, want)
		}
	}
	for _, text := range []string{"0/0", "x[1]", "i", "", "log(-1) < 2", "max(sqrt(-1), 2)", "p[0]"} {
		if got, err := s.Number(text); err == nil {
			t.Errorf("%s = %v, want an error", text, got)
		}
	}
}

func TestAffine(t *testing.T) {
	s, names := testScope(t, 3), []string{"w1", "w2", "w3"}
	constant, coefficients, err := s.Affine("-2 - w1 + N*(w3 + 1)/2", names)
	if constant != -0.5 || !slices.Equal(coefficients, []float64{-1, 0, 1.5}) || err != nil {
		t.Errorf("got %v, %v, %v", constant, coefficients, err)
	}
	for _, text := range []string{"w1*w2", "1/w1", "abs(w1)", "floor(w1)", "w1 > 0", "w4", "c[w1]", "w1/0"} {
		if _, _, err := s.Affine(text, names); err == nil {
			t.Errorf("%s passes as affine", text)
		}
	}
}

func TestVector(t *testing.T) {
	s := testScope(t, 2)
	got, err := s.Vector(4, Family{"1, n", "-inf"}, Family{"2..n-1", "i^2 + p[i]"})
	if want := []float64{math.Inf(-1), 7, 11, math.Inf(-1)}; !slices.Equal(got, want) || err != nil {
		t.Errorf("got %v, %v", got, err)
	}
	if _, err := s.Vector(4, Family{Formula: "sqrt(2 - i)"}); err == nil || !strings.Contains(err.Error(), "at i = 3") {
		t.Errorf("got %v", err)
	}
	if last, err := s.LastRow([]Family{{Rows: "3..2*n"}, {Rows: "1..2"}}); last != 8 || err != nil {
		t.Errorf("the last row is %d, %v", last, err)
	}
}

func TestCheckName(t *testing.T) {
	for name, good := range map[string]bool{
		"lambda": true, "w_1": true, "γ": true, "pi": true, "len": true, "max": true,
		"x": false, "i": false, "in": false, "true": false, "sum": false, "2a": false, "a b": false, "(a)": false, "": false,
	} {
		if err := CheckName(name); (err == nil) != good {
			t.Errorf("%q: %v", name, err)
		}
	}
}

var faults = []struct {
	families       []Family
	family, column int
	message        string
}{
	{all("x[i+1]"), 0, 1, "subscript 10, outside 1..9, where i = 9"},
	{all("1 + if(i > 2, 0, x[i-1])"), 0, 18, "subscript 0, outside 1..9, where i = 1"},
	{all("if(x[i] > 0, x[i-1], 0)"), 0, 14, "subscript 0"},
	{all("x[(i+1)/2]"), 0, 1, "subscript 1.5, not a whole number"},
	{all("x[x[i]]"), 0, 1, "depends on the unknowns"},
	{all("sum(j in 1..100, x[j])"), 0, 18, "where j = 10"},
	{all("sum(j in 1..n, S[i+1, j]*x[j])"), 0, 16, "subscript 10"},
	{all("sum(j in 1..n+1, S[i, j])"), 0, 18, "subscript 10"},
	{all("sum(i in 1..n, x[i])"), 0, 5, "already in use"},
	{all("sum(x)"), 0, 1, "write a sum as"},
	{all("sum(j in 1..i/2, 1)"), 0, 1, "want a whole number"},
	{all("sum(j in 1..2e9, x[i]*j)"), 0, 1, "more than the limit"},
	{all("S[i]"), 0, 1, "two subscripts"},
	{all("x(i)"), 0, 1, "square brackets"},
	{all("2*x"), 0, 3, "needs a subscript"},
	{all("N[1]"), 0, 1, "takes no subscript"},
	{all("x[i] + of"), 0, 8, `did you mean "off"`},
	{all("sine(1)"), 0, 1, "unknown function"},
	{all("atan2(1)"), 0, 1, "two arguments, not 1"},
	{all("7 // 2"), 0, 3, `unexpected "//"`},
	{all("2 x[i]"), 0, 3, `unexpected "x"`},
	{all("2x[i]"), 0, 2, "needs its *"},
	{all("x[i) + 1"), 0, 4, "closes no bracket"},
	{all("(x[i] + 1"), 0, 1, "never closed"},
	{all("x[i] +"), 0, 6, "ends too early"},
	{all("not i < 3"), 0, 1, "in parentheses"},
	{all(strings.Repeat("(", 5000)), 0, 1001, "nested deeper"},
	{all(strings.Repeat("1+", maxLength)), 0, 0, "longer than"},
	{[]Family{{"1..4", "1"}, {"7..n", "1"}}, -1, 0, "no formula is given for rows 5..6"},
	{[]Family{{"4..n", "1"}, {"1..4", "1"}}, 1, 0, `row 4 has two formulas`},
	{[]Family{{"1", "1"}, {"2..n+1", "1"}}, 1, 0, "outside 1..9"},
	{[]Family{{"1..m", "1"}}, 0, 0, `the rows "1..m": unknown name`},
	{[]Family{{"", "1"}, {"2..1", "y"}}, 1, 1, "unknown name"},
	{nil, -1, 0, "no formula is given"},
}

func TestFaults(t *testing.T) {
	s := testScope(t, 3)
	for _, c := range faults {
		_, err := s.Compile(9, 9, c.families)
		fault, ok := errors.AsType[*Error](err)
		if !ok || fault.Family != c.family || fault.Column != c.column || !strings.Contains(err.Error(), c.message) {
			t.Errorf("%.50q: got %v (%#v), want %q at family %d, column %d", c.families, err, fault, c.message, c.family, c.column)
		}
	}
}

func TestLongFormula(t *testing.T) {
	if testing.Short() {
		t.Skip("it is slow")
	}
	const terms = 50_000
	m, got := mustCompile(t, testScope(t, 2), all(strings.Repeat("x[i]*x[1] + ", terms)+"0")).Map(nil), make([]float64, 4)
	if m.Eval(nil, got, []float64{1, 2, 3, 4}); got[2] != 3*terms {
		t.Errorf("got %v", got)
	}
	checkJacobian(t, m, randomVector(4, 1))
}

// FuzzFormula checks that any text is refused or compiled, and that a family agrees
// with its rows compiled one by one, which takes the scalar path through every part.
func FuzzFormula(f *testing.F) {
	s := testScope(f, 3)
	for _, r := range references(s) {
		f.Add("", r.families[0].Formula)
	}
	for _, c := range faults {
		if len(c.families) > 0 && len(c.families[0].Formula) < 100 {
			f.Add(c.families[0].Rows, c.families[0].Formula)
		}
	}
	x := randomVector(9, 1)
	f.Fuzz(func(t *testing.T, rows, formula string) {
		_, _, _ = s.Affine(formula, []string{"w"})
		_, _ = s.LastRow([]Family{{Rows: rows}})
		whole, err := s.Compile(9, 9, []Family{{rows, formula}})
		if err != nil {
			return
		}
		single, err := s.Compile(9, 9, []Family{{"1, 2, 3, 4, 5, 6, 7, 8, 9", formula}})
		if err != nil {
			return // the sums of nine rows may pass a limit
		}
		var values [2][9]float64
		for k, m := range []*Function{whole, single} {
			m.Map(nil).Eval(nil, values[k][:], x)
			m.Jacobian()(x)
		}
		// Other operations can turn a difference in rounding into any other.
		if strings.Trim(formula, "xicpnNSDsumjk[](), .+-*<>=?:0123") != "" || strings.Contains(formula, "**") || len(formula) > 60 {
			return
		}
		for i, v := range values[0] {
			if math.Abs(v-values[1][i]) > 1e-6*(1+math.Abs(v)) {
				t.Errorf("row %d is %v in a family and %v alone", i+1, v, values[1][i])
			}
		}
	})
}
