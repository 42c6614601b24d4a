// Command trig generates sine and cosine. The algorithm and its constants are
// explained beside the twin, in trig.go.
package main

import (
	"math"

	"github.com/mmcloughlin/avo/reg"

	"github.com/perp-solver/perp/internal/kernel/gen/simd"
)

const (
	trigLimit = 0x1p40
	rounder   = 0x1.8p52
	signBit   = 1 << 63
)

var (
	halfPi  = []float64{0x1.921fb54442d18p+0, 0x1.1a62633145c06p-54, 0x1.c1cd129024e09p-107}
	sinPoly = []float64{1.5917848524808262e-10, -2.5051127944014188e-08, 2.755731608381636e-06, -0.00019841269836722418, 0.008333333333330925, -1.0 / 6, 0}
	cosPoly = []float64{-1.1382456778061306e-11, 2.0876143827993133e-09, -2.7557317260008837e-07, 2.480158729874307e-05, -0.0013888888888887382, 1.0 / 24, -0.5, 1}
)

func main() {
	simd.Generate("trig",
		simd.Kernel{Name: "sin", Signature: "func(sin, x []float64) (largest float64)", Body: trig("sin", "")},
		simd.Kernel{Name: "cos", Signature: "func(cos, x []float64) (largest float64)", Body: trig("", "cos")},
		simd.Kernel{Name: "sinCos", Signature: "func(sin, cos, x []float64) (largest float64)", Body: trig("sin", "cos")},
	)
}

// trig describes the kernel that writes the named results.
func trig(sinName, cosName string) func(*simd.Width) {
	return func(w *simd.Width) {
		x, twoOverPi, largest := w.Base("x"), w.Copy(w.Const(2/math.Pi)), w.Largest(1)
		var sin, cos reg.Register
		if sinName != "" {
			sin = w.Base(sinName)
		}
		if cosName != "" {
			cos = w.Base(cosName)
		}
		w.Loop(w.Len("x"), 1, func(at simd.Step) {
			shifted := w.MulAdd(at.Load(x), twoOverPi, w.Const(rounder))
			k, r := w.Sub(shifted, w.Const(rounder)), at.Load(x)
			for _, part := range halfPi {
				r = w.NegMulAdd(k, w.Const(part), r)
			}
			z := w.Mul(r, r)
			s := w.MulAdd(r, horner(w, z, sinPoly), r)
			c := horner(w, z, cosPoly)

			bit0, bit1, angle := w.ShiftLeft(shifted, 63), w.ShiftLeft(shifted, 62), at.Load(x)
			size := w.Abs(angle)
			largest.Add(at, size)
			odd, huge := w.SignSet(bit0), w.Compare(size, simd.Greater, w.Const(trigLimit))
			if sinName != "" {
				at.Store(sin, w.Select(huge, angle, w.Xor(w.Select(odd, c, s), w.And(bit1, w.Bits(signBit)))))
			}
			if cosName != "" {
				at.Store(cos, w.Select(huge, angle, w.Xor(w.Select(odd, s, c), w.And(w.Xor(bit0, bit1), w.Bits(signBit)))))
			}
		})
		largest.StoreResult("largest")
	}
}

// horner evaluates the polynomial whose coefficients are listed from the highest power.
func horner(w *simd.Width, z simd.Vec, coefficients []float64) simd.Vec {
	p := w.Const(coefficients[0])
	for _, c := range coefficients[1:] {
		p = w.MulAdd(p, z, w.Const(c))
	}
	return p
}
