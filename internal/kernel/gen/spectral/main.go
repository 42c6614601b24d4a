// Command spectral generates the passes of a projected gradient step. Their
// twins, in spectral.go, say what they compute.
package main

import "github.com/perp-solver/perp/internal/kernel/gen/simd"

func main() {
	simd.Generate("spectral",
		simd.Kernel{Name: "projectedStep", Signature: "func(z, x, f, lower, upper []float64, alpha, radius float64)", Body: step},
		simd.Kernel{Name: "secant", Signature: "func(z, fz, x, f, lower, upper []float64) (fs, ss, sy, yy, squares, residual, longest float64)", Body: secant},
	)
}

func step(w *simd.Width) {
	z, x, f, lower, upper := w.Base("z"), w.Base("x"), w.Base("f"), w.Base("lower"), w.Base("upper")
	alpha, radius := w.Scalar("alpha"), w.Scalar("radius")
	negativeRadius := w.Neg(radius)
	w.Loop(w.Len("z"), 2, func(at simd.Step) {
		back := w.Max(w.Min(w.Mul(alpha, at.Load(f)), radius), negativeRadius)
		at.Store(z, w.Min(w.Max(w.Sub(at.Load(x), back), at.Load(lower)), at.Load(upper)))
	})
}

func secant(w *simd.Width) {
	z, fz, x, f, lower, upper := w.Base("z"), w.Base("fz"), w.Base("x"), w.Base("f"), w.Base("lower"), w.Base("upper")
	fs, ss, sy, yy, squares := w.Sum(1), w.Sum(1), w.Sum(1), w.Sum(1), w.Sum(1)
	residual, longest := w.Largest(1), w.Largest(1)
	w.Loop(w.Len("z"), 1, func(at simd.Step) {
		zi, fzi, fi := at.Load(z), at.Load(fz), at.Load(f)
		s, y := w.Sub(zi, at.Load(x)), w.Sub(fzi, fi)
		fs.AddProduct(at, fi, s)
		ss.AddProduct(at, s, s)
		sy.AddProduct(at, s, y)
		yy.AddProduct(at, y, w.Where(w.Compare(s, simd.NotEqual, w.Const(0)), y))
		longest.Add(at, w.Abs(s))
		r := w.Max(w.Min(fzi, w.Sub(zi, at.Load(lower))), w.Sub(zi, at.Load(upper)))
		squares.AddProduct(at, r, r)
		residual.Add(at, w.Abs(r))
	})
	fs.StoreResult("fs")
	ss.StoreResult("ss")
	sy.StoreResult("sy")
	yy.StoreResult("yy")
	squares.StoreResult("squares")
	residual.StoreResult("residual")
	longest.StoreResult("longest")
}
