package parallel

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"sync/atomic"
	"testing"
	"time"
)

func TestRunVisitsEachBlockOnceAcrossRestsAndSleeps(t *testing.T) {
	team := NewTeam(7)
	defer team.Rest()
	for round := range 300 {
		visits := make([]int, round%40)
		busy := make([]atomic.Bool, team.Size())
		team.Run(len(visits), func(worker, block int) {
			if busy[worker].Swap(true) {
				t.Errorf("two blocks ran at once as worker %d", worker)
			}
			visits[block]++
			busy[worker].Store(false)
		})
		for block, n := range visits {
			if n != 1 {
				t.Fatalf("round %d: block %d ran %d times", round, block, n)
			}
		}
		switch round % 100 {
		case 30:
			team.Rest()
		case 60:
			time.Sleep(5 * spinTime)
		}
	}
}

func TestSumHasTheSameBitsOnAnyTeam(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	v := make([]float64, 100_003)
	for i := range v {
		v[i] = random.NormFloat64() * math.Exp(20*random.Float64())
	}
	sum := func(team *Team) float64 {
		defer team.Rest()
		return team.Sum(len(v), 1000, func(_, lo, hi int) (s float64) {
			for _, vi := range v[lo:hi] {
				s += vi
			}
			return s
		})
	}
	want := sum(nil)
	for _, threads := range []int{1, 2, 7} {
		if got := sum(NewTeam(threads)); got != want {
			t.Errorf("%d threads give %v, no team gives %v", threads, got, want)
		}
	}
}

func TestMaxKeepsNaN(t *testing.T) {
	got := (*Team)(nil).Max(30, 10, func(_, lo, _ int) float64 { return []float64{1, math.NaN(), 2}[lo/10] })
	if !math.IsNaN(got) {
		t.Errorf("got %v, want NaN", got)
	}
}

func TestPanicReachesTheCallerAndLeavesTheTeamUsable(t *testing.T) {
	team := NewTeam(3)
	defer team.Rest()
	func() {
		defer func() {
			if p, ok := recover().(*Panic); !ok || p.Value != "boom" {
				t.Errorf("recovered %v, want the block's panic", p)
			}
		}()
		team.Run(64, func(_, block int) {
			if block == 63 {
				panic("boom")
			}
		})
	}()
	if got := team.Sum(64, 1, func(_, _, _ int) float64 { return 1 }); got != 64 {
		t.Errorf("after the panic %v blocks ran, want 64", got)
	}
}

func TestTrySkipsBlocksAfterCancellation(t *testing.T) {
	team := NewTeam(2)
	defer team.Rest()
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	var ran atomic.Int32
	err := team.Try(ctx, 1000, func(_, _ int) { ran.Add(1); cancel() })
	if !errors.Is(err, context.Canceled) || ran.Load() > 2 {
		t.Errorf("got %v after %d blocks, want cancellation after at most one a worker", err, ran.Load())
	}
}
