package kernel

import (
	"math"
	"math/bits"
)

//go:generate go run -C gen ./trig

// Sine and cosine write x = k pi/2 + r with |r| about pi/4 at most, evaluate
// both polynomials at r, and let k mod 4 pick one and its sign. Three fused
// steps subtract k pi/2 (Cody and Waite); the first is exact, so r keeps its
// relative accuracy beside a multiple of pi/2. Kernels copy an argument beyond
// trigLimit to the result, where it is recognised and replaced.
const (
	// trigLimit keeps the rounding of x 2/pi within the polynomials' margin.
	trigLimit = 0x1p40
	// Adding rounder leaves the nearest integer in the low bits.
	rounder = 0x1.8p52
	// The parts of pi/2 are all positive, which keeps the sign of a zero.
	halfPi1, halfPi2, halfPi3 = 0x1.921fb54442d18p+0, 0x1.1a62633145c06p-54, 0x1.c1cd129024e09p-107
)

// Sin sets dst[i] to the sine of x[i], within 2 ulp.
func Sin(dst, x []float64) { finishHuge(dst, 0, active.sin(dst, x[:len(dst)])) }

// Cos sets dst[i] to the cosine of x[i], within 2 ulp.
func Cos(dst, x []float64) { finishHuge(dst, 1, active.cos(dst, x[:len(dst)])) }

// SinCos gives the results of Sin and Cos for about the cost of one.
func SinCos(sin, cos, x []float64) {
	cos = cos[:len(sin)]
	largest := active.sinCos(sin, cos, x[:len(sin)])
	finishHuge(sin, 0, largest)
	finishHuge(cos, 1, largest)
}

// finishHuge replaces each x that a kernel passed on by sin(x + quarters pi/2).
func finishHuge(dst []float64, quarters uint64, largest float64) {
	if largest <= trigLimit {
		return
	}
	for i, x := range dst {
		if math.IsInf(x, 0) {
			dst[i] = math.NaN()
		} else if math.Abs(x) > trigLimit {
			k, r := reduceHuge(x)
			dst[i] = quadrantSin(k+quarters, r)
		}
	}
}

// quadrantSin returns sin(k pi/2 + r). The polynomials interpolate at the
// Chebyshev points of |r| <= 1.001 pi/4, and err by less than 0.2 ulp.
func quadrantSin(k uint64, r float64) (y float64) {
	if z := r * r; k&1 == 0 {
		p := -0.00019841269836722418 + z*(2.755731608381636e-06+z*(-2.5051127944014188e-08+z*1.5917848524808262e-10))
		y = math.Copysign(r+r*z*(-1.0/6+z*(0.008333333333330925+z*p)), r)
	} else {
		p := 2.480158729874307e-05 + z*(-2.7557317260008837e-07+z*(2.0876143827993133e-09+z*-1.1382456778061306e-11))
		y = 1 + z*(-0.5+z*(1.0/24+z*(-0.0013888888888887382+z*p)))
	}
	return math.Float64frombits(math.Float64bits(y) ^ k>>1<<63)
}

func reduceAngle(x float64) (k uint64, r float64) {
	shifted := math.FMA(x, 2/math.Pi, rounder)
	n := shifted - rounder
	return math.Float64bits(shifted), math.FMA(-n, halfPi3, math.FMA(-n, halfPi2, math.FMA(-n, halfPi1, x)))
}

// twoOverPi is 2/pi in binary, after one word of zeros.
var twoOverPi = [...]uint64{
	0, 0xa2f9836e4e441529, 0xfc2757d1f534ddc0, 0xdb6295993c439041, 0xfe5163abdebbc561,
	0xb7246e3a424dd2e0, 0x06492eea09d1921c, 0xfe1deb1cb129a73e, 0xe88235f52ebb4484, 0xe99c7026b45f7e41,
	0x3991d639835339f4, 0x9c845f8bbdf9283b, 0x1ff897ffde05980f, 0xef2f118b5a0a6d1f, 0x6d367ecf27cb09b7,
	0x4f463f669e5fea2d, 0x7527bac7ebe5f17b, 0x3d0739f78a5292ea, 0x6bfb5fb11f8d5d08, 0x56033046fc7b6bab,
}

// reduceHuge is reduceAngle in integers (Payne and Hanek), for finite |x| > 1.
// Package math's reduction is not used because it loses relative accuracy beside
// a multiple of pi/2.
func reduceHuge(x float64) (k uint64, r float64) {
	const halfPi = 0xc90fdaa22168c235 // times 2^63
	fraction, exponent := math.Frexp(math.Abs(x))
	m := uint64(fraction * (1 << 53))

	// Bits of 2/pi before the window add multiples of 4 to x 2/pi.
	first := uint(exponent - 53 + 62)
	window := func(i uint) uint64 {
		return twoOverPi[first/64+i]<<(first%64) | twoOverPi[first/64+i+1]>>(64-first%64)
	}
	carried, low := bits.Mul64(m, window(2))
	top, middle := bits.Mul64(m, window(1))
	middle, carry := bits.Add64(middle, carried, 0)
	top += m*window(0) + carry

	// top:middle:low is x 2/pi mod 4. No float64 is within 2^-62 of a multiple of
	// pi/2, so 128 bits of the fraction hold 64 significant ones.
	k = (top + 1<<61) >> 62
	hi, lo, sign := top<<2|middle>>62, middle<<2|low>>62, 1.0
	if hi>>63 == 1 {
		hi, lo, sign = ^hi, ^lo, -1
	}
	zeros := bits.LeadingZeros64(hi)
	product, _ := bits.Mul64(hi<<zeros|lo>>(64-zeros), halfPi)
	r = sign * math.Ldexp(float64(product), -63-zeros)
	if x < 0 {
		return -k, -r
	}
	return k, r
}

func sinGo(sin, x []float64) (largest float64) { return shiftedSinGo(sin, x, 0) }

func cosGo(cos, x []float64) (largest float64) { return shiftedSinGo(cos, x, 1) }

func shiftedSinGo(dst, x []float64, quarters uint64) (largest float64) {
	for i, v := range x {
		if math.Abs(v) > trigLimit {
			dst[i], largest = v, max(largest, math.Abs(v))
			continue
		}
		k, r := reduceAngle(v)
		dst[i] = quadrantSin(k+quarters, r)
	}
	return largest
}

func sinCosGo(sin, cos, x []float64) (largest float64) {
	for i, v := range x {
		if math.Abs(v) > trigLimit {
			sin[i], cos[i], largest = v, v, max(largest, math.Abs(v))
			continue
		}
		k, r := reduceAngle(v)
		sin[i], cos[i] = quadrantSin(k, r), quadrantSin(k+1, r)
	}
	return largest
}
