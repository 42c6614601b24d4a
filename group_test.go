package perp_test

import (
	"context"
	"math"
	"path/filepath"
	"slices"
	"sync"
	"testing"

	"github.com/perp-solver/perp"
	"github.com/perp-solver/perp/internal/instance"
	"github.com/perp-solver/perp/scenarios"
)

// A ring is a group of goroutines: a value goes round once to be reduced, and
// again to be shared.
type ring struct {
	share    scenarios.Share
	from, to chan []float64
}

func (r ring) Share() scenarios.Share { return r.share }
func (r ring) Sum(v []float64)        { r.reduce(v, func(a, b float64) float64 { return a + b }) }
func (r ring) Max(v []float64)        { r.reduce(v, math.Max) }

func (r ring) reduce(v []float64, combine func(a, b float64) float64) {
	if r.share.Rank > 0 {
		for k, other := range <-r.from {
			v[k] = combine(other, v[k])
		}
	}
	r.to <- slices.Clone(v)
	if r.share.Rank < r.share.Ranks-1 {
		copy(v, <-r.from)
	}
	if r.share.Rank < r.share.Ranks-2 {
		r.to <- slices.Clone(v)
	}
}

// solveOnRing solves the refinery with kept slacks, the last rank alone under ctx.
func solveOnRing(ctx context.Context, t *testing.T, ranks, iterations int, path string) *perp.Result {
	links, results := make([]chan []float64, ranks), make([]*perp.Result, ranks)
	for rank := range links {
		links[rank] = make(chan []float64, 1)
	}
	var all sync.WaitGroup
	for rank := range ranks {
		in, own := savedCase(t, "refinery samples=500", instance.Request{Rank: rank, Ranks: ranks}), t.Context()
		if rank == ranks-1 {
			own = ctx
		}
		in.Options.Checkpoint.Path, in.Options.Stochastic.Slacks = path, "keep"
		in.Options.MaxIter = iterations
		if ranks > 1 {
			in.Options.Stochastic.Group = ring{scenarios.Share{Rank: rank, Ranks: ranks}, links[rank], links[(rank+1)%ranks]}
		}
		all.Go(func() {
			var err error
			if results[rank], err = perp.Solve(own, in.Problem, in.Options); err != nil {
				t.Error(err)
			}
		})
	}
	if all.Wait(); t.Failed() {
		t.FailNow()
	}
	for _, r := range results {
		wantSameRun(t, r, results[0])
	}
	return results[0]
}

func TestKeptSlacksResumeOnAnotherNumberOfRanks(t *testing.T) {
	path := filepath.Join(t.TempDir(), "saved")
	// By then the slacks differ between scenarios. With no further iteration, the
	// second merit is that of the slacks as they were read.
	const iterations = 8
	want := solveOnRing(t.Context(), t, 3, iterations, path)
	got := solveOnRing(t.Context(), t, 2, iterations, path)
	if !got.Resumed || got.Status != perp.IterationLimit || math.Abs(got.Merit-want.Merit) > 1e-10*want.Merit {
		t.Errorf("%v with merit %v; it was saved with %v", got.Status, got.Merit, want.Merit)
	}
}

func TestOneRankStopsAll(t *testing.T) {
	want, path, stops := solveOnRing(t.Context(), t, 1, 0, ""), filepath.Join(t.TempDir(), "saved"), 0
	for looks := 0; ; looks++ {
		got := solveOnRing(newFuse(looks), t, 1+looks%4, 0, path)
		if got.Status == perp.Interrupted {
			stops += min(got.Iterations, 1)
			continue
		}
		if math.Abs(got.Merit-want.Merit) > 1e-10*want.Merit || stops < 2 {
			t.Errorf("merit %v after %d stops; one process has %v", got.Merit, stops, want.Merit)
		}
		return
	}
}
