// Package product spreads the products of a sparse matrix over a team.
package product

import (
	"github.com/perp-solver/perp/internal/parallel"
	"github.com/perp-solver/perp/sparse"
)

// blockEntries is the number of entries in a block of a parallel product.
const blockEntries = 1 << 15

// Parallel returns a with its products spread over the team, with the same bits
// as the serial ones. Only a large *sparse.CSR is wrapped. The first transposed
// product copies the values, so wrap a again after changing them.
func Parallel(a sparse.Operator, team *parallel.Team) sparse.Operator {
	if csr, ok := a.(*sparse.CSR); ok && team.Size() > 1 && csr.NNZ() > blockEntries {
		return &onTeam{a: csr, team: team}
	}
	return a
}

type onTeam struct {
	a, transposed *sparse.CSR
	team          *parallel.Team
}

func (p *onTeam) Dims() (rows, cols int) { return p.a.Dims() }

func (p *onTeam) MulVecTo(dst, x []float64) { p.multiply(p.a, dst, x) }

func (p *onTeam) MulTransVecTo(dst, x []float64) {
	if p.transposed == nil {
		p.transposed = p.a.Transpose()
	}
	p.multiply(p.transposed, dst, x)
}

func (p *onTeam) multiply(a *sparse.CSR, dst, x []float64) {
	rows, cols := a.Dims()
	if len(dst) != rows || len(x) != cols {
		panic("product: vector lengths do not match the matrix")
	}
	grain := max(1, blockEntries/(1+a.NNZ()/rows))
	p.team.For(rows, grain, func(_, lo, hi int) { a.MulRowsTo(dst[lo:hi], x, lo, hi) })
}
