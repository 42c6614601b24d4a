package linsolve

import (
	"context"
	"errors"
	"math"
	"slices"
)

// luSymmetry is the share of entries with a mirror image from which ordering the
// columns alone is not worth a try.
const luSymmetry = 0.7

// An luPlan is the order in which to eliminate the columns, and the row in which
// each should find its pivot.
//
// Singletons come first, as they cause no fill. The rest, the core, is ordered
// either symmetrically about a matching, which is best while the pivots stay on
// it, or by the graph of its normal equations, which bounds the fill under any
// pivoting (A. George and E. Ng, SIAM J. Sci. Stat. Comput. 8 (1987), 877-898).
type luPlan struct {
	valid      bool
	symmetric  bool
	lastResort bool // the other ordering is known to be too dense
	order      []int32
	rowOf      []int32
	singletons int
	zeroPivots int // planned pivots that were zero when planned
	cost       Cost

	columnOf []int32
	core     []int32    // the columns that are not singletons
	local    []int32    // a column's index in core
	rows     indexLists // the pattern by rows, each at its matched column
	coreRows indexLists
	edges    indexLists
	counts   []int32
	fixed    Cost // of the singletons
	matcher  matcher
	orderer  amdOrderer
}

// suits reports whether the plan can serve the matrix's present values.
func (p *luPlan) suits(m *luMatrix, limit Cost) bool {
	return p.valid && !p.cost.exceeds(limit) && (!p.symmetric || p.countZeroPivots(m) <= p.zeroPivots)
}

func (p *luPlan) countZeroPivots(m *luMatrix) (zeros int) {
	for j, i := range p.rowOf {
		if m.entry(i, int32(j)) == 0 {
			zeros++
		}
	}
	return zeros
}

func (p *luPlan) choose(ctx context.Context, m *luMatrix, limit Cost) error {
	p.valid, p.lastResort, p.cost = false, false, Cost{}
	if err := p.matchRows(ctx, m); err != nil {
		return err
	}
	p.peelSingletons(m)
	mirrored := p.edges.symmetrize(&p.coreRows, &p.counts)
	err := p.orderCore(ctx, &p.edges, nil, limit)
	if mirrored >= luSymmetry || (err != nil && !errors.Is(err, ErrTooDense)) {
		return err
	}
	if err != nil {
		return p.orderColumns(ctx, limit)
	}
	// The columns' cost is a bound, and is seldom half reached.
	rival := Cost{min(limit.Entries, 2*p.cost.Entries), min(limit.Work, 2*p.cost.Work)}
	if err := p.orderColumns(ctx, rival); !errors.Is(err, ErrTooDense) {
		return err
	}
	return nil
}

func (p *luPlan) orderColumns(ctx context.Context, limit Cost) error {
	return p.orderCore(ctx, nil, &p.coreRows, limit)
}

// orderCore completes the plan. If it fails, a valid plan stays as it was.
func (p *luPlan) orderCore(ctx context.Context, edges, cliques *indexLists, limit Cost) error {
	order, cost, err := p.orderer.orderGraph(ctx, len(p.core), edges, cliques, limit.half())
	cost = cost.twice()
	cost.Entries += p.fixed.Entries
	if err == nil && cost.exceeds(limit) {
		err = ErrTooDense
	}
	if err == nil || !p.valid {
		p.cost = cost
	}
	if err != nil {
		return err
	}
	p.order = p.order[:p.singletons]
	for _, k := range order {
		p.order = append(p.order, p.core[k])
	}
	p.valid, p.symmetric = true, edges != nil
	return nil
}

// matchRows keeps a diagonal that would pass the pivot test, and else finds one.
func (p *luPlan) matchRows(ctx context.Context, m *luMatrix) error {
	n, strong := m.count(), true
	p.rowOf, p.columnOf = resized(p.rowOf, n), resized(p.columnOf, n)
	for j := range int32(n) {
		p.rowOf[j] = j
		strong = strong && math.Abs(m.entry(j, j)) > luDiagonalThreshold*m.largest[j]
	}
	if !strong {
		rowOf, err := p.matcher.match(ctx, &m.indexLists, m.val)
		if err != nil {
			return err
		}
		copy(p.rowOf, rowOf)
	}
	for j, i := range p.rowOf {
		p.columnOf[i] = int32(j)
	}
	p.zeroPivots = p.countZeroPivots(m)
	p.rows.startBuckets(n)
	for _, i := range m.at {
		p.rows.tally(p.columnOf[i])
	}
	p.rows.openBuckets()
	for j := range n {
		for _, i := range m.list(j) {
			p.rows.put(p.columnOf[i], int32(j))
		}
	}
	return nil
}

// peelSingletons orders the columns whose planned pivot is alone in its column,
// then those where it is alone in its row, and extracts the core.
func (p *luPlan) peelSingletons(m *luMatrix) {
	n := m.count()
	p.order, p.local, p.counts = resized(p.order, n)[:0], refilled(p.local, n, 0), resized(p.counts, n)
	peel := func(j int32) {
		if p.counts[j] == 1 && p.local[j] != noIndex && m.entry(p.rowOf[j], j) != 0 {
			p.order, p.local[j] = append(p.order, j), noIndex
		}
	}
	for j := range n {
		p.counts[j] = int32(len(m.list(j)))
		peel(int32(j))
	}
	for k := 0; k < len(p.order); k++ {
		for _, j := range p.rows.list(int(p.order[k])) {
			p.counts[j]--
			peel(j)
		}
	}
	first := len(p.order)
	for j := range n {
		p.counts[j] = int32(len(p.rows.list(j)))
		peel(int32(j))
	}
	for k := first; k < len(p.order); k++ {
		for _, i := range m.list(int(p.order[k])) {
			p.counts[p.columnOf[i]]--
			peel(p.columnOf[i])
		}
	}
	p.singletons = len(p.order)
	p.extractCore()
}

func (p *luPlan) extractCore() {
	p.core = p.core[:0]
	for j, k := range p.local {
		if k != noIndex {
			p.local[j], p.core = int32(len(p.core)), append(p.core, int32(j))
		}
	}
	p.coreRows.reset()
	p.coreRows.at = slices.Grow(p.coreRows.at, len(p.rows.at))
	for _, row := range p.core {
		for _, j := range p.rows.list(int(row)) {
			if p.local[j] != noIndex {
				p.coreRows.at = append(p.coreRows.at, p.local[j])
			}
		}
		p.coreRows.endList()
	}
	p.fixed = Cost{Entries: len(p.rows.at) - len(p.coreRows.at)}
}

// symmetrize sets l to the graph of A + A' without loops, and returns the share
// of A's entries off the diagonal that have a mirror image.
func (l *indexLists) symmetrize(a *indexLists, scratch *[]int32) (mirrored float64) {
	n := a.count()
	l.startBuckets(n)
	for i := range int32(n) {
		for _, j := range a.list(int(i)) {
			if i != j {
				l.tally(i)
				l.tally(j)
			}
		}
	}
	entries := l.openBuckets()
	for i := range int32(n) {
		for _, j := range a.list(int(i)) {
			if i != j {
				l.put(i, j)
				l.put(j, i)
			}
		}
	}
	*scratch = refilled(*scratch, n, noIndex)
	seen, lo, kept := *scratch, 0, l.at[:0]
	for i := range int32(n) {
		for _, j := range l.at[lo:l.ptr[i+1]] {
			if seen[j] != i {
				seen[j], kept = i, append(kept, j)
			}
		}
		lo, l.ptr[i+1] = l.ptr[i+1], len(kept)
	}
	if l.at = kept; entries == 0 {
		return 1
	}
	return 2 * float64(entries-len(kept)) / float64(entries)
}
