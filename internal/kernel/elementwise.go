package kernel

import "math"

//go:generate go run -C gen ./elementwise

// An Affine is the vector Scale X + Shift. Passes are bound by their loads and
// stores, so an operand in this form costs no more than X itself.
type Affine struct {
	X            []float64
	Scale, Shift float64
}

// Fill sets every element to c.
func Fill(dst []float64, c float64) { active.fill(dst, c) }

// AffineTo sets dst = u.
func AffineTo(dst []float64, u Affine) { active.affineTo(dst, u.X[:len(dst)], u.Scale, u.Shift) }

// SumOfAffine sets dst = u + v.
func SumOfAffine(dst []float64, u, v Affine) {
	active.sumOfAffine(dst, u.X[:len(dst)], v.X[:len(dst)], u.Scale, u.Shift, v.Scale, v.Shift)
}

// ProductOfAffine sets dst[i] = u[i] v[i].
func ProductOfAffine(dst []float64, u, v Affine) {
	active.productOfAffine(dst, u.X[:len(dst)], v.X[:len(dst)], u.Scale, u.Shift, v.Scale, v.Shift)
}

// QuotientOfAffine sets dst[i] = u[i] / v[i].
func QuotientOfAffine(dst []float64, u, v Affine) {
	active.quotientOfAffine(dst, u.X[:len(dst)], v.X[:len(dst)], u.Scale, u.Shift, v.Scale, v.Shift)
}

// ChainTo is MulTo, except that zero times anything is zero.
func ChainTo(dst, x, y []float64) { active.chainTo(dst, x[:len(dst)], y[:len(dst)]) }

// SelectTo sets dst[i] to z[i] where x[i] is zero, to NaN where it is NaN, and else to y[i].
func SelectTo(dst, x, y, z []float64) {
	active.selectTo(dst, x[:len(dst)], y[:len(dst)], z[:len(dst)])
}

// MinTo sets dst[i] to the smaller of x[i] and y[i], or to NaN if either is NaN.
func MinTo(dst, x, y []float64) { active.minTo(dst, x[:len(dst)], y[:len(dst)]) }

// MaxTo is like MinTo for the larger.
func MaxTo(dst, x, y []float64) { active.maxTo(dst, x[:len(dst)], y[:len(dst)]) }

// LessTo sets dst[i] to 1 where x[i] < y[i], to NaN where either is NaN, and else to 0.
func LessTo(dst, x, y []float64) { active.lessTo(dst, x[:len(dst)], y[:len(dst)]) }

// LessEqualTo is like LessTo for x[i] <= y[i].
func LessEqualTo(dst, x, y []float64) { active.lessEqualTo(dst, x[:len(dst)], y[:len(dst)]) }

// EqualTo is like LessTo for x[i] = y[i].
func EqualTo(dst, x, y []float64) { active.equalTo(dst, x[:len(dst)], y[:len(dst)]) }

// AbsTo sets dst[i] = |x[i]|.
func AbsTo(dst, x []float64) { active.absTo(dst, x[:len(dst)]) }

// SqrtTo sets dst[i] to the square root of x[i].
func SqrtTo(dst, x []float64) { active.sqrtTo(dst, x[:len(dst)]) }

// FloorTo sets dst[i] to x[i] rounded down.
func FloorTo(dst, x []float64) { active.floorTo(dst, x[:len(dst)]) }

// ExpTo sets dst[i] to e to the power x[i], within 2 ulp.
func ExpTo(dst, x []float64) { active.expTo(dst, x[:len(dst)]) }

// LogTo sets dst[i] to the natural logarithm of x[i], within 2 ulp.
func LogTo(dst, x []float64) { active.logTo(dst, x[:len(dst)]) }

func fillGo(dst []float64, c float64) {
	for i := range dst {
		dst[i] = c
	}
}

func affineToGo(dst, x []float64, a, c float64) {
	for i := range dst {
		dst[i] = a*x[i] + c
	}
}

func sumOfAffineGo(dst, x, y []float64, a, c, b, d float64) {
	for i := range dst {
		dst[i] = (a*x[i] + c) + (b*y[i] + d)
	}
}

func productOfAffineGo(dst, x, y []float64, a, c, b, d float64) {
	for i := range dst {
		dst[i] = (a*x[i] + c) * (b*y[i] + d)
	}
}

func quotientOfAffineGo(dst, x, y []float64, a, c, b, d float64) {
	for i := range dst {
		dst[i] = (a*x[i] + c) / (b*y[i] + d)
	}
}

func chainToGo(dst, x, y []float64) {
	for i := range dst {
		if x[i] == 0 || y[i] == 0 {
			dst[i] = 0
		} else {
			dst[i] = x[i] * y[i]
		}
	}
}

func selectToGo(dst, x, y, z []float64) {
	for i := range dst {
		switch c := x[i]; {
		case c == 0:
			dst[i] = z[i]
		case math.IsNaN(c):
			dst[i] = c
		default:
			dst[i] = y[i]
		}
	}
}

func minToGo(dst, x, y []float64) {
	for i := range dst {
		dst[i] = min(x[i], y[i])
	}
}

func maxToGo(dst, x, y []float64) {
	for i := range dst {
		dst[i] = max(x[i], y[i])
	}
}

func lessToGo(dst, x, y []float64)      { compareGo(dst, x, y, 1, 0) }
func lessEqualToGo(dst, x, y []float64) { compareGo(dst, x, y, 1, 1) }
func equalToGo(dst, x, y []float64)     { compareGo(dst, x, y, 0, 1) }

func compareGo(dst, x, y []float64, ifLess, ifEqual float64) {
	for i := range dst {
		switch a, b := x[i], y[i]; {
		case a < b:
			dst[i] = ifLess
		case a == b:
			dst[i] = ifEqual
		case a > b:
			dst[i] = 0
		default:
			dst[i] = math.NaN()
		}
	}
}

func absToGo(dst, x []float64)   { mapGo(dst, x, math.Abs) }
func sqrtToGo(dst, x []float64)  { mapGo(dst, x, math.Sqrt) }
func floorToGo(dst, x []float64) { mapGo(dst, x, math.Floor) }
func expToGo(dst, x []float64)   { mapGo(dst, x, math.Exp) }
func logToGo(dst, x []float64)   { mapGo(dst, x, math.Log) }

func mapGo(dst, x []float64, f func(float64) float64) {
	for i := range dst {
		dst[i] = f(x[i])
	}
}
