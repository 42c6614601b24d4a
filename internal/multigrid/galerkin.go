package multigrid

import "slices"

// newCoarse returns the level of fine's aggregates, with its pattern but no values.
func (h *Hierarchy) newCoarse(fine *level) *level {
	coarse := newLevel(int(fine.count))
	coarse.skew, coarse.x = fine.skew, make([]float64, coarse.n+1)[:coarse.n]
	seenBy := make([][]int32, h.team.Size())
	coarse.setPattern(h.team, func(worker, a int, list []int32) []int32 {
		if seenBy[worker] == nil {
			seenBy[worker] = make([]int32, coarse.n+1)
		}
		seen, mark := seenBy[worker], int32(a+1)
		seen[a], seen[coarse.n] = mark, mark
		for _, i := range fine.members(a) {
			col, _ := fine.row(i)
			for _, j := range col {
				if b := fine.aggregate[j]; seen[b] != mark {
					seen[b], list = mark, append(list, b)
				}
			}
		}
		return list
	})
	return coarse
}

// sumRow sets row a of coarse to that of P'AP, where P maps an aggregate to those
// of its members that now take part.
func (h *Hierarchy) sumRow(worker int, fine, coarse *level, a int32) {
	dense, diagonal := h.dense(worker), 0.0
	for _, i := range fine.members(int(a)) {
		if fine.parent[i] != a {
			continue
		}
		diagonal += fine.Diag[i]
		col, val := fine.row(i)
		for k, j := range col {
			dense[fine.parent[j]] += float64(val[k])
		}
	}
	diagonal += dense[a]
	dense[a], dense[coarse.n] = 0, 0
	col, val := coarse.row(a)
	for k, b := range col {
		val[k] = float32(dense[b])
		diagonal += dense[b] - float64(val[k])
		dense[b] = 0
	}
	coarse.Diag[a] = diagonal
}

// dense returns a worker's vector of zeros, longer than any coarse level.
func (h *Hierarchy) dense(worker int) []float64 {
	if len(h.scratch[worker]) <= h.levels[1].n {
		h.scratch[worker] = make([]float64, h.levels[1].n+1)
	}
	return h.scratch[worker]
}

// propagate brings the coarse levels up to date with the finest level's touched
// rows. Only the aggregates that hold one, and their neighbours, are summed again.
func (h *Hierarchy) propagate() {
	for k, coarse := range h.levels[1:] {
		fine := h.levels[k]
		holds := h.holds[:coarse.n]
		h.team.For(coarse.n, coarse.grain(), func(_, lo, hi int) {
			for a := lo; a < hi; a++ {
				holds[a] = slices.ContainsFunc(fine.members(a), func(i int32) bool { return fine.touched[i] != 0 })
			}
		})
		h.team.For(coarse.n, coarse.grain(), func(worker, lo, hi int) {
			for a := int32(lo); a < int32(hi); a++ {
				coarse.touched[a] = 0
				if col, _ := coarse.row(a); holds[a] || slices.ContainsFunc(col, func(b int32) bool { return holds[b] }) {
					h.sumRow(worker, fine, coarse, a)
					coarse.admit(a, false)
					coarse.touched[a] = 1
				}
			}
		})
	}
	h.factorCoarsest()
}

func (h *Hierarchy) factorCoarsest() {
	l := h.levels[len(h.levels)-1]
	if l.parent != nil {
		return
	}
	h.coarsest.Reset(l.n, l.n-1)
	for i := range l.n {
		h.coarsest.Set(i, i, l.Diag[i])
		col, val := l.row(int32(i))
		for k, j := range col {
			h.coarsest.Set(i, int(j), float64(val[k]))
		}
	}
	h.coarsest.Factor()
}
