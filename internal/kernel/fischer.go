package kernel

import "math"

//go:generate go run -C gen ./fischer

// fischerCeiling bounds the arguments of phi from above, so that their squares
// stay finite. An overflow would make phi zero at points that solve nothing.
const fischerCeiling = 1e150

// FischerMerit returns the sum of the squares of the Fischer-Burmeister function
// phi(x[i], f[i]), which is not finite unless x and f are, and the largest |min(x[i], f[i])|.
func FischerMerit(x, f []float64) (squares, residual float64) {
	return active.fischerMerit(x, f[:len(x)])
}

// FischerProbe takes the gradient (p, v) of phi^2/2 at each finite (x[i], f[i]).
// It stores p, and then z = x + lambda v, so z may be passed for an unwanted p.
func FischerProbe(z, p, x, f []float64, lambda float64) {
	n := len(z)
	active.fischerProbe(z, p[:n], x[:n], f[:n], lambda)
}

// DifferenceGradient adds scale (fz - f) to g, and returns g'g, g'(g - gOld) and g'dOld.
func DifferenceGradient(g, fz, f, gOld, dOld []float64, scale float64) (gg, gy, gd float64) {
	n := len(g)
	return active.differenceGradient(g, fz[:n], f[:n], gOld[:n], dOld[:n], scale)
}

// ThreeTermStep stores d = a g + b dOld + c (g - gOld), and then z = x + t d, so
// z may be passed for an unwanted d. It returns d'd.
func ThreeTermStep(z, d, x, g, gOld, dOld []float64, a, b, c, t float64) (dd float64) {
	n := len(z)
	return active.threeTermStep(z, d[:n], x[:n], g[:n], gOld[:n], dOld[:n], a, b, c, t)
}

// fischerQuotient returns phi = a + b - r as a fraction that does not cancel.
func fischerQuotient(a, b float64) (numerator, denominator, r float64) {
	r = math.Sqrt(a*a + b*b)
	if a+b > 0 {
		return 2 * a * b, a + b + r, r
	}
	return a + b - r, 1, r
}

func fischerMeritGo(x, f []float64) (squares, residual float64) {
	for i, a := range x {
		b := f[i]
		if r := math.Abs(min(a, b)); r > residual {
			residual = r
		}
		numerator, denominator, _ := fischerQuotient(min(a, fischerCeiling), min(b, fischerCeiling))
		phi := (numerator + (a+b)*0) / denominator
		squares += phi * phi
	}
	return squares, residual
}

func fischerProbeGo(z, p, x, f []float64, lambda float64) {
	for i, from := range x {
		a, b, q := min(from, fischerCeiling), min(f[i], fischerCeiling), 0.0
		numerator, denominator, r := fischerQuotient(a, b)
		if r > 0 {
			q = numerator / (denominator * r)
		}
		p[i] = (r - a) * q
		z[i] = lambda*((r-b)*q) + from
	}
}

func differenceGradientGo(g, fz, f, gOld, dOld []float64, scale float64) (gg, gy, gd float64) {
	for i := range g {
		v := scale*(fz[i]-f[i]) + g[i]
		gg, gy, gd = gg+v*v, gy+v*(v-gOld[i]), gd+v*dOld[i]
		g[i] = v
	}
	return gg, gy, gd
}

func threeTermStepGo(z, d, x, g, gOld, dOld []float64, a, b, c, t float64) (dd float64) {
	for i := range z {
		di := a*g[i] + b*dOld[i] + c*(g[i]-gOld[i])
		d[i], z[i], dd = di, t*di+x[i], dd+di*di
	}
	return dd
}
