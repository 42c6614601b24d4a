package main

import (
	"math"
	"testing"
)

func TestPriceMatchesABinomialTree(t *testing.T) {
	const tree = 4.4867 // with 20,000 steps
	if value, err := price(t.Context(), newGrid(2000), 200, 0.2); err != nil || math.Abs(value-tree) > 5e-5 {
		t.Errorf("price %.6f, error %v; want %v", value, err, tree)
	}
}

func TestUncertainPriceLiesAmongTheCertainOnes(t *testing.T) {
	uncertain := func(model string, volatilities, probabilities []float64) float64 {
		value, err := priceUncertain(t.Context(), newGrid(50), 40, volatilities, probabilities, model)
		if err != nil {
			t.Fatal(err)
		}
		return value
	}
	certain := func(volatility float64) float64 {
		value, err := price(t.Context(), newGrid(50), 40, volatility)
		if err != nil {
			t.Fatal(err)
		}
		return value
	}
	const eulerError = 0.03
	volatilities, probabilities := []float64{0.1, 0.2, 0.3}, []float64{0.25, 0.5, 0.25}
	if got, want := uncertain("slack", []float64{0.2}, []float64{1}), certain(0.2); math.Abs(got-want) > eulerError {
		t.Errorf("one scenario gives %v, want %v", got, want)
	}
	mean := uncertain("ev", volatilities, probabilities)
	if want := certain(math.Sqrt(0.045)); math.Abs(mean-want) > eulerError {
		t.Errorf("the mean problem gives %v, and the mean variance %v", mean, want)
	}
	if got := uncertain("erm", volatilities, probabilities); got <= certain(0.1) || got >= certain(0.3) {
		t.Errorf("expected residuals give %v", got)
	}
	// Only a value that is too low violates a scenario.
	if got := uncertain("slack", volatilities, probabilities); got <= mean || got >= certain(0.3) {
		t.Errorf("the slack model gives %v, and the mean problem %v", got, mean)
	}
}
