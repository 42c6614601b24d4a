package perp

import (
	"cmp"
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

// An excuse reports whether a row that misses the tolerance is within its rounding error.
type excuse func(i int) bool

// assessRows judges a point by the residuals of its rows. measureRounding is
// called only if a row misses tol, and may return nil.
func assessRows(team *parallel.Team, rows int, tol float64, residual func(i int) float64, measureRounding func() excuse) Assessment {
	at := func(i int) float64 {
		if r := residual(i); !math.IsNaN(r) {
			return r
		}
		return math.Inf(1)
	}
	largest := team.Max(rows, parallel.Grain, func(_, lo, hi int) float64 {
		worst := 0.0
		for i := lo; i < hi; i++ {
			worst = max(worst, at(i))
		}
		return worst
	})
	if largest <= tol {
		return Assessment{Solved: true, Residual: largest}
	}
	var excused excuse
	if !math.IsInf(largest, 1) {
		excused = measureRounding()
	}
	lists := make([]worstList, team.Size())
	team.For(rows, parallel.Grain, func(worker, lo, hi int) {
		for i := lo; i < hi; i++ {
			if row := (Row{i, at(i)}); row.Residual > tol && lists[worker].admits(row) && (excused == nil || !excused(i)) {
				lists[worker].add(row)
			}
		}
	})
	worst := mergeWorst(lists)
	return Assessment{Solved: len(worst) == 0, Residual: largest, Worst: worst}
}

// A worstList holds the worst rows seen, worst first. Ties go to the earlier
// row, so the list does not depend on the order in which rows are seen.
type worstList []Row

func worseFirst(a, b Row) int { return cmp.Or(cmp.Compare(b.Residual, a.Residual), a.Index-b.Index) }

func (l *worstList) admits(row Row) bool {
	return len(*l) < worstRows || worseFirst(row, (*l)[worstRows-1]) < 0
}

func (l *worstList) add(row Row) {
	if l.admits(row) {
		at, _ := slices.BinarySearchFunc(*l, row, worseFirst)
		*l = slices.Insert((*l)[:min(len(*l), worstRows-1)], at, row)
	}
}

func mergeWorst(lists []worstList) []Row {
	var all worstList
	for _, row := range slices.Concat(lists...) {
		all.add(row)
	}
	return all
}
