// Command fischer generates the passes of descent on the Fischer-Burmeister
// merit. Their twins, in fischer.go, say what they compute.
package main

import "github.com/perp-solver/perp/internal/kernel/gen/simd"

const fischerCeiling = 1e150

func main() {
	simd.Generate("fischer",
		simd.Kernel{Name: "fischerMerit", Signature: "func(x, f []float64) (squares, residual float64)", Body: merit},
		simd.Kernel{Name: "fischerProbe", Signature: "func(z, p, x, f []float64, lambda float64)", Body: probe},
		simd.Kernel{Name: "differenceGradient", Signature: "func(g, fz, f, gOld, dOld []float64, scale float64) (gg, gy, gd float64)", Body: gradient},
		simd.Kernel{Name: "threeTermStep", Signature: "func(z, d, x, g, gOld, dOld []float64, a, b, c, t float64) (dd float64)", Body: step},
	)
}

// quotient returns phi(a, b) as a fraction, and the norm r of (a, b).
func quotient(w *simd.Width, a, b simd.Vec) (numerator, denominator, r simd.Vec) {
	r = w.Sqrt(w.MulAdd(a, a, w.Mul(b, b)))
	sum := w.Add(a, b)
	cancels := w.Compare(sum, simd.Greater, w.Const(0))
	return w.Select(cancels, w.Mul(w.Add(a, a), b), w.Sub(sum, r)), w.Select(cancels, w.Add(sum, r), w.Const(1)), r
}

func merit(w *simd.Width) {
	x, f, ceiling := w.Base("x"), w.Base("f"), w.Copy(w.Const(fischerCeiling))
	squares, residual := w.Sum(2), w.Largest(1)
	w.Loop(w.Len("x"), 2, func(at simd.Step) {
		a, b := at.Load(x), at.Load(f)
		residual.Add(at, w.Abs(w.Min(a, b)))
		poison := w.Mul(w.Add(a, b), w.Const(0))
		numerator, denominator, _ := quotient(w, w.Min(a, ceiling), w.Min(b, ceiling))
		phi := w.Div(w.Add(numerator, poison), denominator)
		squares.AddProduct(at, phi, phi)
	})
	squares.StoreResult("squares")
	residual.StoreResult("residual")
}

func probe(w *simd.Width) {
	z, p, x, f, lambda := w.Base("z"), w.Base("p"), w.Base("x"), w.Base("f"), w.Scalar("lambda")
	w.Loop(w.Len("z"), 1, func(at simd.Step) {
		from := at.Load(x)
		a, b := w.Min(from, w.Const(fischerCeiling)), w.Min(at.Load(f), w.Const(fischerCeiling))
		numerator, denominator, r := quotient(w, a, b)
		q := w.Where(w.Compare(r, simd.Greater, w.Const(0)), w.Div(numerator, w.Mul(denominator, r)))
		at.Store(p, w.Mul(w.Sub(r, a), q))
		at.Store(z, w.MulAdd(lambda, w.Mul(w.Sub(r, b), q), from))
	})
}

func gradient(w *simd.Width) {
	g, fz, f, gOld, dOld, scale := w.Base("g"), w.Base("fz"), w.Base("f"), w.Base("gOld"), w.Base("dOld"), w.Scalar("scale")
	gg, gy, gd := w.Sum(2), w.Sum(2), w.Sum(2)
	w.Loop(w.Len("g"), 2, func(at simd.Step) {
		v := w.MulAdd(scale, w.Sub(at.Load(fz), at.Load(f)), at.Load(g))
		gg.AddProduct(at, v, v)
		gy.AddProduct(at, v, w.Sub(v, at.Load(gOld)))
		gd.AddProduct(at, v, at.Load(dOld))
		at.Store(g, v)
	})
	gg.StoreResult("gg")
	gy.StoreResult("gy")
	gd.StoreResult("gd")
}

func step(w *simd.Width) {
	z, d, x, g, gOld, dOld := w.Base("z"), w.Base("d"), w.Base("x"), w.Base("g"), w.Base("gOld"), w.Base("dOld")
	a, b, c, t := w.Scalar("a"), w.Scalar("b"), w.Scalar("c"), w.Scalar("t")
	dd := w.Sum(2)
	w.Loop(w.Len("z"), 2, func(at simd.Step) {
		gi := at.Load(g)
		di := w.MulAdd(c, w.Sub(gi, at.Load(gOld)), w.MulAdd(b, at.Load(dOld), w.Mul(a, gi)))
		dd.AddProduct(at, di, di)
		at.Store(d, di)
		at.Store(z, w.MulAdd(t, di, at.Load(x)))
	})
	dd.StoreResult("dd")
}
