// Command vector generates the common reductions and vector passes.
package main

import "github.com/perp-solver/perp/internal/kernel/gen/simd"

// unroll covers the latency of a fused multiply-add at the rate that loads allow.
const unroll = 4

func main() {
	simd.Generate("vector",
		simd.Kernel{Name: "dot", Signature: "func(x, y []float64) (sum float64)", Body: dot},
		simd.Kernel{Name: "sum", Signature: "func(x []float64) (sum float64)", Body: sum},
		simd.Kernel{Name: "maxAbs", Signature: "func(x []float64) (largest, poison float64)", Body: maxAbs},
		simd.Kernel{Name: "naturalResidual", Signature: "func(x, f []float64) (largest, below, poison float64)", Body: naturalResidual},
		simd.Kernel{Name: "scaleTo", Signature: "func(dst []float64, a float64, x []float64)", Body: scaleTo},
		simd.Kernel{Name: "axpyTo", Signature: "func(dst []float64, a float64, x, y []float64)", Body: axpyTo},
		simd.Kernel{Name: "axpbyTo", Signature: "func(dst []float64, a float64, x []float64, b float64, y []float64)", Body: axpbyTo},
		simd.Kernel{Name: "mulTo", Signature: "func(dst, x, y []float64)", Body: mulTo},
		simd.Kernel{Name: "clampTo", Signature: "func(dst, x []float64, lower, upper float64)", Body: clampTo},
	)
}

func dot(w *simd.Width) {
	x, y, total := w.Base("x"), w.Base("y"), w.Sum(unroll)
	w.Loop(w.Len("x"), unroll, func(at simd.Step) { total.AddProduct(at, at.Load(x), at.Load(y)) })
	total.StoreResult("sum")
}

func sum(w *simd.Width) {
	x, total := w.Base("x"), w.Sum(unroll)
	w.Loop(w.Len("x"), unroll, func(at simd.Step) { total.Add(at, at.Load(x)) })
	total.StoreResult("sum")
}

func maxAbs(w *simd.Width) {
	x, zero, largest, poison := w.Base("x"), w.Zero(), w.Largest(unroll), w.Sum(unroll)
	w.Loop(w.Len("x"), unroll, func(at simd.Step) {
		v := at.Load(x)
		largest.Add(at, w.Abs(v))
		poison.AddProduct(at, v, zero)
	})
	largest.StoreResult("largest")
	poison.StoreResult("poison")
}

func naturalResidual(w *simd.Width) {
	x, f, zero := w.Base("x"), w.Base("f"), w.Zero()
	largest, below, poison := w.Largest(2), w.Largest(2), w.Sum(unroll)
	w.Loop(w.Len("x"), unroll, func(at simd.Step) {
		a, b := at.Load(x), at.Load(f)
		largest.Add(at, w.Abs(w.Min(a, b)))
		below.Add(at, w.Sub(zero, a))
		poison.AddProduct(at, w.Mul(a, zero), b)
	})
	largest.StoreResult("largest")
	below.StoreResult("below")
	poison.StoreResult("poison")
}

func scaleTo(w *simd.Width) {
	dst, a, x := w.Base("dst"), w.Scalar("a"), w.Base("x")
	w.Loop(w.Len("dst"), unroll, func(at simd.Step) { at.Store(dst, w.Mul(a, at.Load(x))) })
}

func axpyTo(w *simd.Width) {
	dst, a, x, y := w.Base("dst"), w.Scalar("a"), w.Base("x"), w.Base("y")
	w.Loop(w.Len("dst"), unroll, func(at simd.Step) { at.Store(dst, w.MulAdd(a, at.Load(x), at.Load(y))) })
}

func axpbyTo(w *simd.Width) {
	dst, a, x, b, y := w.Base("dst"), w.Scalar("a"), w.Base("x"), w.Scalar("b"), w.Base("y")
	w.Loop(w.Len("dst"), unroll, func(at simd.Step) { at.Store(dst, w.MulAdd(a, at.Load(x), w.Mul(b, at.Load(y)))) })
}

func mulTo(w *simd.Width) {
	dst, x, y := w.Base("dst"), w.Base("x"), w.Base("y")
	w.Loop(w.Len("dst"), unroll, func(at simd.Step) { at.Store(dst, w.Mul(at.Load(x), at.Load(y))) })
}

func clampTo(w *simd.Width) {
	dst, x, lower, upper := w.Base("dst"), w.Base("x"), w.Scalar("lower"), w.Scalar("upper")
	w.Loop(w.Len("dst"), unroll, func(at simd.Step) { at.Store(dst, w.Min(upper, w.Max(lower, at.Load(x)))) })
}
