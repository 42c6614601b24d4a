package perp

import "github.com/perp-solver/perp/scenarios"

// An SLCP is a stochastic linear complementarity problem: find one x with
// 0 <= x perp M_l x + q_l >= 0 in every scenario l, or failing that the x that is
// best by Options.Stochastic.Model. The default start is x = 1.
//
// Scenarios are either affine, M_l = M + sum of w_lk Terms[k].M and q_l alike,
// with the w_lk in Scenarios; or they are Listed, and M, Q, Terms and Scenarios
// are left out. A nil matrix or vector is zero.
type SLCP struct {
	// N is the number of unknowns. It may be left out if any matrix or vector is given.
	N         int
	M         Matrix
	Q         []float64
	Terms     []Term
	Scenarios *scenarios.Set
	Listed    []Scenario
}

// A Term is the part of an [SLCP] that one random variable multiplies.
type Term struct {
	M Matrix
	Q []float64
}

// A Scenario is one listed case of an [SLCP].
type Scenario struct {
	M           Matrix
	Q           []float64
	Probability float64
}

// A GeneralSLCP asks for one free x with 0 <= F_l perp G_l >= 0 in every scenario
// l, where F_l = (A1_l + Shift I) x - b1_l and G_l = (A2_l - Shift I) x - b2_l.
// Scenarios are given as for an [SLCP]. The default start is x = 1.
type GeneralSLCP struct {
	// N is the number of unknowns. It may be left out if any matrix or vector is given.
	N         int
	A1, A2    Matrix
	B1, B2    []float64
	Shift     float64
	Terms     []GeneralTerm
	Scenarios *scenarios.Set
	Listed    []GeneralScenario
}

// A GeneralTerm is the part of a [GeneralSLCP] that one random variable multiplies.
type GeneralTerm struct {
	A1, A2 Matrix
	B1, B2 []float64
}

// A GeneralScenario is one listed case of a [GeneralSLCP].
type GeneralScenario struct {
	A1, A2      Matrix
	B1, B2      []float64
	Probability float64
}

// Size returns the number of unknowns.
func (p SLCP) Size() int {
	n := sizeFrom(p.N, p.M, p.Q)
	for _, t := range p.Terms {
		n = sizeFrom(n, t.M, t.Q)
	}
	for _, s := range p.Listed {
		n = sizeFrom(n, s.M, s.Q)
	}
	return n
}

// Size returns the number of unknowns.
func (p GeneralSLCP) Size() int {
	n := sizeFrom(sizeFrom(p.N, p.A1, p.B1), p.A2, p.B2)
	for _, t := range p.Terms {
		n = sizeFrom(sizeFrom(n, t.A1, t.B1), t.A2, t.B2)
	}
	for _, s := range p.Listed {
		n = sizeFrom(sizeFrom(n, s.A1, s.B1), s.A2, s.B2)
	}
	return n
}

// sizeFrom returns n if it is known already, else the size of m or v.
func sizeFrom(n int, m Matrix, v []float64) int {
	if n == 0 && !isNil(m) {
		n, _ = m.Dims()
	}
	if n == 0 {
		n = len(v)
	}
	return n
}
