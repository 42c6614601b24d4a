package perp

import (
	"context"
	"math"
	"slices"

	"github.com/perp-solver/perp/internal/parallel"
)

// worstRows is the length of the list of worst rows.
const worstRows = 10

// An Assessment says how well a point solves a problem.
type Assessment struct {
	// Solved is the test behind the status [Solved].
	Solved bool
	// Residual is the largest |x - clip(x - F(x), lower, upper)|, which is
	// |min(x, F)| for the usual bounds; |min(F, G)| for a generalized problem; the
	// largest |F| or positive G for equations. With scenarios it is the larger of
	// that for the mean problem and the worst violation in any scenario. It is
	// +Inf where the problem is undefined.
	Residual float64
	// Worst lists up to ten rows that miss the tolerance, worst first.
	Worst []Row
	// Scenarios and Risk are set for a problem with scenarios.
	Scenarios int
	Risk      *Risk
}

// Check measures a point, from any source, on the problem.
func Check(ctx context.Context, problem Problem, x []float64, options Options) (a Assessment, err error) {
	env, err := newEnvironment(ctx, options, nil)
	if err != nil {
		return a, err
	}
	defer env.team.Rest()
	defer func() {
		if v := recover(); v != nil {
			a, err = Assessment{}, panicError(v)
		}
	}()
	t, err := env.prepare(problem)
	if err != nil {
		return a, err
	}
	if err := checkVector(env.team, "x", x, problem.Size()); err != nil {
		return a, err
	}
	return t.assess(x, env.options.Tol), nil
}

// assessRows judges a point by the residuals of its rows. allowances is called
// only if a row misses tol, and returns the rounding error of each row, or nil.
func assessRows(team *parallel.Team, rows int, tol float64, residual func(i int) float64, allowances func() []float64) Assessment {
	at := func(i int) float64 {
		if r := residual(i); !math.IsNaN(r) {
			return r
		}
		return math.Inf(1)
	}
	a := Assessment{Residual: team.Max(rows, parallel.Grain, func(_, lo, hi int) float64 {
		worst := 0.0
		for i := lo; i < hi; i++ {
			worst = max(worst, at(i))
		}
		return worst
	})}
	if a.Residual > tol {
		var allowed []float64
		if !math.IsInf(a.Residual, 1) {
			allowed = allowances()
		}
		for i := range rows {
			if r := at(i); r > tol && (allowed == nil || r > allowed[i]) {
				a.Worst = insertWorst(a.Worst, Row{i, r})
			}
		}
	}
	a.Solved = len(a.Worst) == 0
	return a
}

func insertWorst(worst []Row, row Row) []Row {
	k := len(worst)
	for k > 0 && worst[k-1].Residual < row.Residual {
		k--
	}
	if k == worstRows {
		return worst
	}
	return slices.Insert(worst[:min(len(worst), worstRows-1)], k, row)
}
