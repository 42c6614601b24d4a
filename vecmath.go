package perp

import "github.com/perp-solver/perp/internal/kernel"

// SinTo sets dst[i] = sin(scale * x[i]) with the processor's vector instructions,
// which Go's compiler does not use: it is for writing a fast [Function]. A result
// is within 2 ulp of the sine of the rounded product, or NaN if that is not
// finite, and does not depend on the element's position. dst may be x. It
// allocates nothing, and panics if x is the shorter.
func SinTo(dst []float64, scale float64, x []float64) {
	kernel.ScaleTo(dst, scale, x[:len(dst):len(x)])
	kernel.Sin(dst, dst)
}

// CosTo is like [SinTo] for the cosine.
func CosTo(dst []float64, scale float64, x []float64) {
	kernel.ScaleTo(dst, scale, x[:len(dst):len(x)])
	kernel.Cos(dst, dst)
}

// SinCosTo gives the results of [SinTo] and [CosTo] for about the cost of one.
// Either destination may be x. It panics if cos or x is shorter than sin.
func SinCosTo(sin, cos []float64, scale float64, x []float64) {
	kernel.ScaleTo(sin, scale, x[:len(sin):len(x)])
	kernel.SinCos(sin, cos[:len(sin):len(cos)], sin)
}
