package kernel

import (
	"math"
	"slices"
)

//go:generate go run -C gen ./vector

// Dot returns x'y.
func Dot(x, y []float64) float64 { return active.dot(x, y[:len(x)]) }

// Sum returns the sum of x.
func Sum(x []float64) float64 { return active.sum(x) }

// MaxAbs returns the largest |x[i]|, or +Inf unless all are finite.
func MaxAbs(x []float64) float64 { return unlessPoisoned(active.maxAbs(x)) }

// NaturalResidual returns the largest |min(x[i], f[i])|, or +Inf unless all of x
// and f are finite, and whether some x[i] is below zero.
func NaturalResidual(x, f []float64) (residual float64, negative bool) {
	largest, below, poison := active.naturalResidual(x, f[:len(x)])
	return unlessPoisoned(largest, poison), below > 0
}

// FirstNonFinite returns the index of the first NaN or infinity, or -1.
func FirstNonFinite(x []float64) int {
	if _, poison := active.maxAbs(x); poison == 0 {
		return -1
	}
	return slices.IndexFunc(x, func(v float64) bool { return v*0 != 0 })
}

// unlessPoisoned serves the maxima, whose instructions drop NaN. They also sum
// zero times each element, a poison that is NaN unless all are finite.
func unlessPoisoned(largest, poison float64) float64 {
	if poison != 0 {
		return math.Inf(1)
	}
	return largest
}

// ScaleTo sets dst = a x.
func ScaleTo(dst []float64, a float64, x []float64) { active.scaleTo(dst, a, x[:len(dst)]) }

// Axpy adds a x to dst.
func Axpy(dst []float64, a float64, x []float64) { active.axpyTo(dst, a, x[:len(dst)], dst) }

// AxpyTo sets dst = a x + y. With a = 1 or -1 it is an exactly rounded sum or difference.
func AxpyTo(dst []float64, a float64, x, y []float64) {
	active.axpyTo(dst, a, x[:len(dst)], y[:len(dst)])
}

// AxpbyTo sets dst = a x + b y.
func AxpbyTo(dst []float64, a float64, x []float64, b float64, y []float64) {
	active.axpbyTo(dst, a, x[:len(dst)], b, y[:len(dst)])
}

// MulTo sets dst[i] = x[i] y[i].
func MulTo(dst, x, y []float64) { active.mulTo(dst, x[:len(dst)], y[:len(dst)]) }

// ClampTo sets dst[i] to the point of [lower, upper] nearest x[i]. NaN stays NaN.
func ClampTo(dst, x []float64, lower, upper float64) { active.clampTo(dst, x[:len(dst)], lower, upper) }

func dotGo(x, y []float64) float64 {
	var s0, s1, s2, s3 float64
	for ; len(x) >= 4 && len(y) >= 4; x, y = x[4:], y[4:] {
		s0, s1, s2, s3 = s0+x[0]*y[0], s1+x[1]*y[1], s2+x[2]*y[2], s3+x[3]*y[3]
	}
	for i, v := range x {
		s0 += v * y[i]
	}
	return (s0 + s1) + (s2 + s3)
}

func sumGo(x []float64) (sum float64) {
	for _, v := range x {
		sum += v
	}
	return sum
}

func maxAbsGo(x []float64) (largest, poison float64) {
	for _, v := range x {
		if a := math.Abs(v); a > largest {
			largest = a
		}
		poison += v * 0
	}
	return largest, poison
}

func naturalResidualGo(x, f []float64) (largest, below, poison float64) {
	for i, v := range x {
		if r := math.Abs(min(v, f[i])); r > largest {
			largest = r
		}
		if -v > below {
			below = -v
		}
		poison += v * 0 * f[i]
	}
	return largest, below, poison
}

func scaleToGo(dst []float64, a float64, x []float64) {
	for i := range dst {
		dst[i] = a * x[i]
	}
}

func axpyToGo(dst []float64, a float64, x, y []float64) {
	for i := range dst {
		dst[i] = a*x[i] + y[i]
	}
}

func axpbyToGo(dst []float64, a float64, x []float64, b float64, y []float64) {
	for i := range dst {
		dst[i] = a*x[i] + b*y[i]
	}
}

func mulToGo(dst, x, y []float64) {
	for i := range dst {
		dst[i] = x[i] * y[i]
	}
}

func clampToGo(dst, x []float64, lower, upper float64) {
	for i, v := range x {
		if v < lower {
			v = lower
		} else if v > upper {
			v = upper
		}
		dst[i] = v
	}
}
