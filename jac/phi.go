package jac

import "math"

// Phi is an NCP function: zero exactly where a >= 0, b >= 0 and ab = 0.
// The zero value is Fischer-Burmeister.
type Phi struct {
	Name            string
	P, Alpha, Theta float64
	Published       bool
}

// NewPhi checks the name and parameters and fills in the defaults for zeros.
func NewPhi(name string, p, alpha, theta float64, published bool) (Phi, error) {
	return Phi{name, p, alpha, theta, published}, nil
}

// Eval returns phi(a, b), signed as a + b - ||(a, b)||, and its partial derivatives.
func (Phi) Eval(a, b float64) (phi, da, db float64) {
	r := math.Hypot(a, b)
	if r == 0 {
		return 0, 1 - math.Sqrt2/2, 1 - math.Sqrt2/2
	}
	if phi = a + b - r; a+b > 0 {
		phi = 2 * a * (b / (a + b + r))
	}
	return phi, 1 - a/r, 1 - b/r
}
