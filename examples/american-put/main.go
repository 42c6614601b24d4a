// Command american-put prices an American put by a sequence of LCPs.
//
// In y = log(price / spot) and the time t to expiry, the value V and the payoff g satisfy
//
//	V - g >= 0  perp  dV/dt + (r D + sigma^2 C) V >= 0,
//	D V = V - V',   C V = (V' - V'') / 2.
//
// Each time step is an LCP in x = V - g, started from the step before. If the
// volatility is uncertain it is a stochastic LCP, whose matrix is affine in sigma^2
// (Hamatani and Fukushima, Comput. Optim. Appl. 50, 2011).
package main

import (
	"context"
	"fmt"
	"log"
	"math"

	"github.com/perp-solver/perp"
	"github.com/perp-solver/perp/scenarios"
	"github.com/perp-solver/perp/sparse"
)

const (
	spot, strike = 36.0, 40.0
	rate, years  = 0.06, 1.0
	// reach is the largest |y|: five standard deviations at the highest volatility.
	reach = 1.5
)

func main() {
	ctx := context.Background()
	value, err := price(ctx, newGrid(2000), 200, 0.2)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("volatility 20%%: %.4f\n", value)
	for _, model := range []string{"ev", "erm", "slack"} {
		value, err := priceUncertain(ctx, newGrid(100), 100, []float64{0.1, 0.2, 0.3}, []float64{0.25, 0.5, 0.25}, model)
		if err != nil {
			log.Fatal(err)
		}
		fmt.Printf("volatility 10%%, 20%% or 30%%, model %s: %.2f\n", model, value)
	}
}

// A grid has its middle node at the spot price. At its two ends V stays the payoff.
type grid struct {
	spacing float64
	payoff  []float64
}

func newGrid(nodesEachSide int) grid {
	g := grid{reach / float64(nodesEachSide), make([]float64, 2*nodesEachSide+1)}
	for i := range g.payoff {
		g.payoff[i] = max(0, strike-spot*math.Exp(float64(i-nodesEachSide)*g.spacing))
	}
	return g
}

// matrix returns identity I + drift D + variance C, by central differences.
func (g grid) matrix(identity, drift, variance float64) (*sparse.CSR, error) {
	n := len(g.payoff)
	slope, curve := (variance/2-drift)/(2*g.spacing), variance/(2*g.spacing*g.spacing)
	var b sparse.Builder
	for i := range n {
		b.Add(i, i, identity)
		if i > 0 && i < n-1 {
			b.Add(i, i-1, -curve-slope)
			b.Add(i, i, drift+2*curve)
			b.Add(i, i+1, -curve+slope)
		}
	}
	return b.Build(n, n)
}

// product returns m (a g + b x).
func (g grid) product(m *sparse.CSR, a, b float64, x []float64) []float64 {
	sum, result := make([]float64, len(x)), make([]float64, len(x))
	for i := range x {
		sum[i] = a*g.payoff[i] + b*x[i]
	}
	m.MulVecTo(result, sum)
	return result
}

func (g grid) valueAtSpot(x []float64) float64 { return x[len(x)/2] + g.payoff[len(x)/2] }

// price takes Crank-Nicolson steps, which are shortest near expiry, where the
// exercise boundary moves fastest. With M = I + dt L / 2, a step from x0 is
// 0 <= x perp M x + M (2 g + x0) - 2 (g + x0) >= 0.
func price(ctx context.Context, g grid, steps int, volatility float64) (float64, error) {
	var solver perp.Solver // keeps its workspace and analysis from step to step
	x := make([]float64, len(g.payoff))
	for k := range steps {
		dt := years * float64(2*k+1) / float64(steps*steps)
		m, err := g.matrix(1, dt/2*rate, dt/2*volatility*volatility)
		if err != nil {
			return 0, err
		}
		q := g.product(m, 2, 1, x)
		for i := range q {
			q[i] -= 2 * (g.payoff[i] + x[i])
		}
		result, err := solver.Solve(ctx, perp.LCP{M: m, Q: q}, perp.Options{Start: x})
		if err != nil {
			return 0, err
		}
		if result.Status != perp.Solved {
			return 0, fmt.Errorf("step %d: %v: %s", k+1, result.Status, result.Message)
		}
		x = result.X
	}
	return g.valueAtSpot(x), nil
}

// priceUncertain takes implicit Euler steps, each with one x for all volatilities:
// 0 <= x perp M(w) (x + g) - (g + x0) >= 0, where M(w) = I + dt (r D + w C).
func priceUncertain(ctx context.Context, g grid, steps int, volatilities, probabilities []float64, model string) (float64, error) {
	variances := make([]float64, len(volatilities))
	for l, sigma := range volatilities {
		variances[l] = sigma * sigma
	}
	set, err := scenarios.Table([][]float64{variances}, probabilities, scenarios.Share{})
	if err != nil {
		return 0, err
	}
	dt := years / float64(steps)
	certain, err := g.matrix(1, dt*rate, 0)
	if err != nil {
		return 0, err
	}
	diffusion, err := g.matrix(0, 0, dt)
	if err != nil {
		return 0, err
	}
	var solver perp.Solver
	x := make([]float64, len(g.payoff))
	terms := []perp.Term{{M: diffusion, Q: g.product(diffusion, 1, 0, x)}}
	for k := range steps {
		q := g.product(certain, 1, 0, x)
		for i := range q {
			q[i] -= g.payoff[i] + x[i]
		}
		result, err := solver.Solve(ctx, perp.SLCP{M: certain, Q: q, Terms: terms, Scenarios: set},
			perp.Options{Start: x, Stochastic: perp.Stochastic{Model: model, Weights: "probability"}})
		if err != nil {
			return 0, err
		}
		if result.Status != perp.Solved && result.Status != perp.LeastResidual {
			return 0, fmt.Errorf("step %d: %v: %s", k+1, result.Status, result.Message)
		}
		x = result.X
	}
	return g.valueAtSpot(x), nil
}
