package perp

import "github.com/perp-solver/perp/internal/kernel"

// SinTo sets dst[i] to the sine of x[i] with the processor's vector instructions,
// which Go's compiler does not use: it is for writing a fast [Function]. Results
// are within 2 ulp for every finite argument, NaN for the others, and do not
// depend on an element's position. dst may be x. It panics if x is the shorter.
func SinTo(dst, x []float64) { kernel.Sin(dst, x[:len(dst):len(x)]) }

// CosTo is like [SinTo] for the cosine.
func CosTo(dst, x []float64) { kernel.Cos(dst, x[:len(dst):len(x)]) }

// SinCosTo gives the results of [SinTo] and [CosTo] for about the cost of one.
// Either destination may be x. It panics if cos or x is shorter than sin.
func SinCosTo(sin, cos, x []float64) {
	kernel.SinCos(sin, cos[:len(sin):len(cos)], x[:len(sin):len(x)])
}
