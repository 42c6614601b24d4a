package perp

import (
	"context"
	"runtime"
	"strings"
	"testing"

	"github.com/perp-solver/perp/sparse"
)

func footprintProblems(t *testing.T, n int) []Problem {
	var diagonal sparse.Builder
	q := make([]float64, n)
	for i := range q {
		q[i] = float64(i%7 - 4)
		diagonal.Add(i, i, 2)
	}
	m, err := diagonal.Build(n, n)
	if err != nil {
		t.Fatal(err)
	}
	return []Problem{LCP{M: m, Q: q}, footprintNCP(n)}
}

func footprintNCP(n int) NCP {
	return NCP{N: n, F: Function{Eval: func(dst, x []float64) {
		for i, v := range x {
			dst[i] = v*v*v + v - float64(i%7-2)
		}
	}}}
}

func TestMemoryEstimatesAreCloseFromBelow(t *testing.T) {
	if testing.Short() {
		t.Skip("collects garbage at every iterate")
	}
	live := func() float64 { runtime.GC(); return heapBytes() }
	for _, method := range Methods() {
		n := 6000
		if method.Name == "lemke" {
			n = 1500 // its time is quadratic
		}
		for _, problem := range footprintProblems(t, n) {
			before, peak := live(), 0.0
			ctx, cancel := context.WithCancel(t.Context())
			_, err := Solve(ctx, problem, Options{Method: method.Name, Threads: 1, Progress: func(p Progress) {
				if peak = max(peak, live()); p.Iterations > 0 {
					cancel()
				}
			}})
			if cancel(); err != nil {
				t.Fatal(err)
			}
			// Finite differences and factors come on top of the estimate.
			if ratio := (peak - before) / workspaceBytes(problem, method.Name); ratio < 0.95 || ratio > 6 {
				t.Errorf("%s on a %T takes %.2f times its estimate", method.Name, problem, ratio)
			}
		}
	}
}

func TestAJobThatCannotFitIsToldSo(t *testing.T) {
	t.Setenv("SLURM_MEM_PER_NODE", "1000")
	_, err := Solve(t.Context(), footprintNCP(100_000_000), Options{Method: "lm"})
	if err == nil || !strings.Contains(err.Error(), "13.6 GB for method lm") || !strings.Contains(err.Error(), "--mem allows 1.05 GB") {
		t.Error(err)
	}
}
