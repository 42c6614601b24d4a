package builtin

import (
	"runtime"
	"testing"

	"github.com/perp-solver/perp"
	"github.com/perp-solver/perp/internal/instance"
	"github.com/perp-solver/perp/internal/parallel"
)

func buildChain(t testing.TB, name string, seed uint64, pairs ...string) (perp.NCP, perp.Options) {
	t.Helper()
	params, err := instance.ParseParams(pairs...)
	if err != nil {
		t.Fatal(err)
	}
	family, _ := Find(name)
	in, err := family.Build(instance.Request{Params: params, Seed: seed})
	if err != nil {
		t.Fatal(err)
	}
	return in.Problem.(perp.NCP), in.Options
}

func BenchmarkBGRS4Evaluation(b *testing.B) {
	problem, options := buildChain(b, "bgrs4", 0, "n=5e6", "start=wave")
	team, f := parallel.NewTeam(runtime.GOMAXPROCS(0)), make([]float64, problem.N)
	defer team.Rest()
	clear(f)
	for b.Loop() {
		team.For(problem.N, parallel.Grain, func(_, lo, hi int) { problem.F.EvalRange(f[lo:hi], options.Start, lo, hi) })
	}
}

// BenchmarkBGRS4Solve reuses a solver, so it leaves out the first touch of the workspace.
func BenchmarkBGRS4Solve(b *testing.B) {
	for _, c := range []struct{ name, method, param string }{
		{"spectral-wave", "spectral", "start=wave"},
		{"spectral-random", "spectral", "start=random"},
		{"dfcg-wave", "dfcg", "start=wave"},
		{"dfcg-linear", "dfcg", "pi=0"},
	} {
		b.Run(c.name, func(b *testing.B) {
			problem, options := buildChain(b, "bgrs4", 0, "n=5e6", c.param)
			options.Method, options.Published, options.MaxIter = c.method, c.method == "dfcg", 8
			var first, last perp.Progress
			options.Progress = func(p perp.Progress) {
				if last = p; p.Iterations == 0 {
					first = p
				}
			}
			var solver perp.Solver
			solve := func() {
				if _, err := solver.Solve(b.Context(), problem, options); err != nil {
					b.Fatal(err)
				}
			}
			for solve(); b.Loop(); {
				solve()
			}
			b.ReportMetric(1e3*(last.Elapsed-first.Elapsed).Seconds()/float64(last.Evaluations-first.Evaluations), "ms/evaluation")
		})
	}
}
