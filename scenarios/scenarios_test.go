package scenarios

import (
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/integrate/quad"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func TestCellsMatchQuadrature(t *testing.T) {
	for name, c := range map[string]struct {
		d            Distribution
		lower, upper float64
		density      func(float64) float64
	}{
		"uniform":     {must(Uniform(-2, 5)), -1, 3, func(float64) float64 { return 1 }},
		"normal":      {must(Normal(1, 12)), -30, 31, distuv.Normal{Mu: 1, Sigma: 12}.Prob},
		"far tail":    {must(Normal(0, 1)), 9, 10, distuv.UnitNormal.Prob},
		"exponential": {must(Exponential(2.5)), 0.1, 1.84, distuv.Exponential{Rate: 2.5}.Prob},
	} {
		d := must(c.d.Truncate(c.lower, c.upper))
		integral := func(f func(float64) float64, a, b float64) float64 { return quad.Fixed(f, a, b, 60, nil, 0) }
		cells, estimated, total := must(d.Cells(5)), must(d.EstimatedCells(5, 40_000, 1)), integral(c.density, c.lower, c.upper)
		width := (c.upper - c.lower) / 5
		for k := range 5 {
			a := c.lower + float64(k)*width
			mass := integral(c.density, a, a+width)
			mean := integral(func(w float64) float64 { return w * c.density(w) }, a, a+width) / mass
			if math.Abs(cells.Probabilities[k]-mass/total) > 1e-12 || math.Abs(cells.Values[k]-mean) > 1e-11 {
				t.Errorf("%s, cell %d: %v at %v, want %v at %v", name, k, cells.Probabilities[k], cells.Values[k], mass/total, mean)
			}
			if math.Abs(estimated.Probabilities[k]-mass/total) > 0.01 || math.Abs(estimated.Values[k]-mean) > width/4 {
				t.Errorf("%s, estimated cell %d: %v at %v", name, k, estimated.Probabilities[k], estimated.Values[k])
			}
		}
		if below := integral(c.density, c.lower, d.Quantile(0.3)) / total; math.Abs(below-0.3) > 1e-9 {
			t.Errorf("%s: the mass below the quantile 0.3 is %v", name, below)
		}
	}
}

func TestProductListsEveryCombination(t *testing.T) {
	set := must(Product([]Discrete{{[]float64{1, 2}, []float64{0.25, 0.75}}, {[]float64{3, 4, 5}, []float64{0.5, 0.25, 0.25}}}, Share{}))
	got := slices.Concat(append(set.Columns(), set.Probabilities())...)
	want := []float64{1, 1, 1, 2, 2, 2, 3, 4, 5, 3, 4, 5, 0.125, 0.0625, 0.0625, 0.375, 0.1875, 0.1875}
	if !slices.Equal(got, want) {
		t.Errorf("got %v", got)
	}
}

func TestSharesJoinToTheWhole(t *testing.T) {
	coin := Discrete{[]float64{0, 1}, []float64{0.3, 0.7}}
	for _, generate := range []func(Share) (*Set, error){
		func(s Share) (*Set, error) { return Product([]Discrete{coin, coin, coin}, s) },
		func(s Share) (*Set, error) { return Sample([]Variable{coin, must(Normal(0, 1))}, 10, 7, s) },
	} {
		for _, ranks := range []int{3, 13} {
			var column, probabilities []float64
			for rank := range ranks {
				part := must(generate(Share{rank, ranks}))
				column, probabilities = append(column, part.Columns()[1]...), append(probabilities, part.Probabilities()...)
			}
			if whole := must(generate(Share{})); !slices.Equal(column, whole.Columns()[1]) || !slices.Equal(probabilities, whole.Probabilities()) {
				t.Errorf("%d shares give %v, and the whole is %v", ranks, column, whole.Columns()[1])
			}
		}
	}
}

func TestSamplesAreIndependentDraws(t *testing.T) {
	variables := []Variable{must(Normal(3, 2)), distuv.Normal{Mu: 3, Sigma: 2}, Discrete{[]float64{5, 1, 9}, []float64{0.5, 0.5, 0}}}
	columns := must(Sample(variables, 50_000, 1, Share{})).Columns()
	other := must(Sample(variables, 50_000, 2, Share{})).Columns()
	for k, column := range columns {
		mean, sd := stat.MeanStdDev(column, nil)
		correlations := []float64{stat.Correlation(column, columns[(k+1)%3], nil), stat.Correlation(column, other[k], nil), stat.Correlation(column[1:], column[:len(column)-1], nil)}
		if math.Abs(mean-3) > 0.04 || math.Abs(sd-2) > 0.04 || floats.Norm(correlations, math.Inf(1)) > 0.02 {
			t.Errorf("variable %d: mean %v, deviation %v, correlations %v", k, mean, sd, correlations)
		}
	}
}

func TestBadInputIsRefused(t *testing.T) {
	fault := func(_ any, err error) error { return err }
	one, normal := [][]float64{{1, 2}}, must(Normal(0, 1))
	many := slices.Repeat([]Discrete{must(must(Uniform(0, 1)).Cells(1000))}, 8)
	for want, err := range map[string]error{
		"sum to 0.9":               fault(Table(one, []float64{0.4, 0.5}, Share{})),
		"the probability -0.5":     fault(Table(one, []float64{-0.5, 1.5}, Share{})),
		"1 probabilities for 2":    fault(Table(one, []float64{1}, Share{})),
		"NaN in scenario 2":        fault(Table([][]float64{{1, math.NaN()}}, nil, Share{})),
		"variable 2 has 1 values":  fault(Table([][]float64{{1, 2}, {1}}, nil, Share{})),
		"no scenarios":             fault(Table([][]float64{{}}, nil, Share{})),
		"no rank 2":                fault(Table(one, nil, Share{2, 2})),
		"finite ends":              fault(Uniform(1, 1)),
		"deviation positive":       fault(Normal(0, 0)),
		"rate -1":                  fault(Exponential(-1)),
		"no mass":                  fault(normal.Truncate(50, 60)),
		"truncate":                 fault(normal.Cells(3)),
		"not set":                  fault(Distribution{}.Cells(3)),
		"1e+24 scenarios":          fault(Product(many, Share{})),
		"1e+13 scenarios":          fault(Sample([]Variable{normal}, 1e13, 0, Share{})),
		"variable 1: there are no": fault(Sample([]Variable{Discrete{}}, 1, 0, Share{})),
	} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
