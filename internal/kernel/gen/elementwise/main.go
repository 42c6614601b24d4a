// Command elementwise generates the operations that compiled formulas are made of.
package main

import (
	"math"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"

	"github.com/perp-solver/perp/internal/kernel/gen/simd"
)

const (
	unroll = 4
	// unordered holds where an operand is NaN.
	unordered simd.Relation = 0x03
)

func main() {
	simd.Generate("elementwise",
		simd.Kernel{Name: "fill", Signature: "func(dst []float64, c float64)", Body: fill},
		simd.Kernel{Name: "affineTo", Signature: "func(dst, x []float64, a, c float64)", Body: affineTo},
		simd.Kernel{Name: "selectTo", Signature: "func(dst, x, y, z []float64)", Body: selectTo},
		ofAffine("sumOfAffine", (*simd.Width).Add),
		ofAffine("productOfAffine", (*simd.Width).Mul),
		ofAffine("quotientOfAffine", (*simd.Width).Div),
		binary("chainTo", func(w *simd.Width, x, y simd.Vec) simd.Vec {
			nonzero := func(v simd.Vec) simd.Mask { return w.Compare(v, simd.NotEqual, w.Const(0)) }
			return w.Where(nonzero(x), w.Where(nonzero(y), w.Mul(x, y)))
		}),
		binary("minTo", keepingNaN((*simd.Width).Min)),
		binary("maxTo", keepingNaN((*simd.Width).Max)),
		binary("lessTo", indicator(simd.Less)),
		binary("lessEqualTo", indicator(simd.LessEqual)),
		binary("equalTo", indicator(simd.Equal)),
		unary("absTo", (*simd.Width).Abs),
		unary("sqrtTo", (*simd.Width).Sqrt),
		unary("floorTo", floor),
		unary("expTo", exp),
		unary("logTo", log),
	)
}

type binaryOp func(w *simd.Width, x, y simd.Vec) simd.Vec

func unary(name string, op func(*simd.Width, simd.Vec) simd.Vec) simd.Kernel {
	return simd.Kernel{Name: name, Signature: "func(dst, x []float64)", Body: func(w *simd.Width) {
		dst, x := w.Base("dst"), w.Base("x")
		w.Loop(w.Len("dst"), 1, func(at simd.Step) { at.Store(dst, op(w, at.Load(x))) })
	}}
}

func binary(name string, op binaryOp) simd.Kernel {
	return simd.Kernel{Name: name, Signature: "func(dst, x, y []float64)", Body: func(w *simd.Width) {
		dst, x, y := w.Base("dst"), w.Base("x"), w.Base("y")
		w.Loop(w.Len("dst"), 2, func(at simd.Step) { at.Store(dst, op(w, at.Load(x), at.Load(y))) })
	}}
}

func ofAffine(name string, op binaryOp) simd.Kernel {
	return simd.Kernel{Name: name, Signature: "func(dst, x, y []float64, a, c, b, d float64)", Body: func(w *simd.Width) {
		dst, x, y := w.Base("dst"), w.Base("x"), w.Base("y")
		a, c, b, d := w.Scalar("a"), w.Scalar("c"), w.Scalar("b"), w.Scalar("d")
		w.Loop(w.Len("dst"), unroll, func(at simd.Step) {
			at.Store(dst, op(w, scaled(at.Load(x), a, c), scaled(at.Load(y), b, d)))
		})
	}}
}

// scaled overwrites x with a x + c.
func scaled(x, a, c simd.Vec) simd.Vec {
	build.VFMADD213PD(c, a, x)
	return x
}

func fill(w *simd.Width) {
	dst, c := w.Base("dst"), w.Scalar("c")
	w.Loop(w.Len("dst"), unroll, func(at simd.Step) { at.Store(dst, c) })
}

func affineTo(w *simd.Width) {
	dst, x, a, c := w.Base("dst"), w.Base("x"), w.Scalar("a"), w.Scalar("c")
	w.Loop(w.Len("dst"), unroll, func(at simd.Step) { at.Store(dst, scaled(at.Load(x), a, c)) })
}

func selectTo(w *simd.Width) {
	dst, x, y, z := w.Base("dst"), w.Base("x"), w.Base("y"), w.Base("z")
	w.Loop(w.Len("dst"), 2, func(at simd.Step) {
		c := at.Load(x)
		chosen := w.Select(w.Compare(c, simd.Equal, w.Const(0)), at.Load(z), at.Load(y))
		at.Store(dst, w.Select(w.Compare(c, unordered, c), c, chosen))
	})
}

func keepingNaN(op binaryOp) binaryOp {
	return func(w *simd.Width, x, y simd.Vec) simd.Vec {
		return w.Select(w.Compare(x, unordered, y), w.Const(math.NaN()), op(w, x, y))
	}
}

func indicator(relation simd.Relation) binaryOp {
	return keepingNaN(func(w *simd.Width, x, y simd.Vec) simd.Vec { return w.Where(w.Compare(x, relation, y), w.Const(1)) })
}

func floor(w *simd.Width, x simd.Vec) simd.Vec {
	const downQuietly = operand.U8(0x09)
	if w.Wide() {
		build.VRNDSCALEPD(downQuietly, x, x)
	} else {
		build.VROUNDPD(downQuietly, x, x)
	}
	return x
}

const (
	// Adding rounder leaves the nearest integer in the low bits.
	rounder = 0x1.8p52
	// ln2High and ln2Low add up to the logarithm of 2, to twice the working precision.
	ln2High = 0x1.62e42fefa39efp-1
	ln2Low  = math.Ln2 - ln2High
)

// exp writes x = k ln 2 + r, and sums Taylor's series at r, which is below 0.35 in
// size. It applies 2^k in two halves, so that overflow and underflow come out right.
func exp(w *simd.Width, x simd.Vec) simd.Vec {
	const degree = 13 // the next term is below 2^-57
	nearest := func(v simd.Vec, factor float64) simd.Vec {
		return w.Sub(w.MulAdd(v, w.Const(factor), w.Const(rounder)), w.Const(rounder))
	}
	power := func(k simd.Vec) simd.Vec { return w.ShiftLeft(w.Add(k, w.Const(rounder+1023)), 52) }
	x = w.Min(w.Const(750), w.Max(w.Const(-750), x))
	k := nearest(x, math.Log2E)
	r := w.NegMulAdd(k, w.Const(ln2Low), w.NegMulAdd(k, w.Const(ln2High), x))
	sum := w.Register(w.Const(1 / math.Gamma(degree+1)))
	for j := degree - 1.0; j >= 0; j-- {
		sum = w.MulAdd(sum, r, w.Const(1/math.Gamma(j+1)))
	}
	half := nearest(k, 0.5)
	return w.Mul(w.Mul(sum, power(half)), power(w.Sub(k, half)))
}

// log writes x = 2^k (1 + f) with 1 + f within a factor sqrt 2 of 1. With
// s = f/(2 + f), ln(1 + f) = 2 atanh s = f - s (f - 2 s^2/3 - 2 s^4/5 - ...).
func log(w *simd.Width, x simd.Vec) simd.Vec {
	const terms = 10 // s^2 is below 0.03, so the next term is below 2^-60
	low := math.Float64bits(math.Sqrt2 / 2)
	subnormal := w.Compare(x, simd.Less, w.Const(0x1p-1022))
	bits := w.Binary(build.VPADDQ, w.Select(subnormal, w.Mul(x, w.Const(0x1p54)), x), w.Bits(math.Float64bits(1)-low))
	k := w.Sub(w.Or(w.Binary(build.VPSRLQ, bits, operand.U8(52)), w.Const(0x1p52)), w.Const(0x1p52+1023))
	k = w.Sub(k, w.Where(subnormal, w.Const(54)))
	f := w.Sub(w.Binary(build.VPADDQ, w.And(bits, w.Bits(1<<52-1)), w.Bits(low)), w.Const(1))
	s := w.Div(f, w.Add(f, w.Const(2)))
	square, series := w.Mul(s, s), w.Register(w.Const(2.0/(2*terms+1)))
	for j := terms - 1.0; j >= 1; j-- {
		series = w.MulAdd(series, square, w.Const(2/(2*j+1)))
	}
	y := w.NegMulAdd(s, w.NegMulAdd(series, square, f), f)
	y = w.MulAdd(k, w.Const(ln2High), w.MulAdd(k, w.Const(ln2Low), y))
	y = w.Select(w.Compare(x, simd.Equal, w.Const(0)), w.Const(math.Inf(-1)), y)
	y = w.Select(w.Compare(x, simd.Equal, w.Const(math.Inf(1))), x, y)
	return w.Select(w.Compare(x, simd.GreaterEqual, w.Const(0)), y, w.Const(math.NaN()))
}
