// Command sparse generates the products and sweeps of sparse matrices.
//
// Only the sliced sweep gathers. On matrices stored by rows, gathers measured
// 1.5 to 2.5 times slower than scalar loads, so those kernels are scalar, and gain
// by fused multiply-adds and by checking no index.
package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"

	"github.com/perp-solver/perp/internal/kernel/gen/simd"
)

const split = "ptr, col []int32, val []float32"

func main() {
	simd.Generate("sparse",
		simd.Kernel{Name: "mulRows", Signature: "func(dst []float64, ptr []int, col []int32, val, x []float64)", Body: mulRows},
		simd.Kernel{Name: "splitForward", Signature: "func(z, r, inverse []float64, " + split + ", lo, hi int)", Body: forward},
		simd.Kernel{Name: "splitBackward", Signature: "func(z, e, inverse []float64, parent, " + split + ", lo, hi int)", Body: backward},
		simd.Kernel{Name: "splitMultiply", Signature: "func(v, z, diag, inverse []float64, " + split + ", lo, hi int)", Body: multiply},
		simd.Kernel{Name: "splitRestrict", Signature: "func(dst, z []float64, rows, parent, " + split + ")", Body: restrict},
		simd.Kernel{Name: "relaxSlices", Signature: "func(lengths []int32, own, x, rows []float32, col []int32, val []float32) (change float32)", Body: relaxSlices},
	)
}

func at(base, index reg.Register, size uint8, skip int) operand.Mem {
	return operand.Mem{Base: base, Index: index, Scale: size, Disp: skip * int(size)}
}

func integer(name string) reg.Register { return build.Load(build.Param(name), build.GP64()) }

func index(from operand.Mem) reg.Register {
	i := build.GP64()
	build.MOVLQSX(from, i)
	return i
}

func zero() reg.Register {
	x := build.XMM()
	build.VXORPD(x, x, x)
	return x
}

func scalar(from operand.Mem) reg.Register {
	x := build.XMM()
	build.VMOVSD(from, x)
	return x
}

// count runs body while k, which it raises by one, is below end.
func count(w *simd.Width, k, end reg.Register, body func()) {
	loop, done := w.Label("loop"), w.Label("done")
	build.CMPQ(k, end)
	build.JGE(operand.LabelRef(done))
	build.Label(loop)
	body()
	build.INCQ(k)
	build.CMPQ(k, end)
	build.JLT(operand.LabelRef(loop))
	build.Label(done)
}

// mulRows rounds as its twin does, so that a residual is the same on any processor.
func mulRows(w *simd.Width) {
	dst, n, ptr, col, val, x := w.Base("dst"), w.Len("dst"), w.Base("ptr"), w.Base("col"), w.Base("val"), w.Base("x")
	i, k, end := build.GP64(), build.GP64(), build.GP64()
	build.XORQ(i, i)
	build.MOVQ(operand.Mem{Base: ptr}, k)
	count(w, i, n, func() {
		sum := zero()
		build.MOVQ(at(ptr, i, 8, 1), end)
		count(w, k, end, func() {
			term := scalar(at(val, k, 8, 0))
			build.VMULSD(at(x, index(at(col, k, 4, 0)), 8, 0), term, term)
			build.VADDSD(term, sum, sum)
		})
		build.VMOVSD(sum, at(dst, i, 8, 0))
	})
}

// A matrix is the registers of a kernel.Split.
type matrix struct {
	w                   *simd.Width
	ptr, col, val, zero reg.Register
}

func newMatrix(w *simd.Width) matrix {
	return matrix{w, w.Base("ptr"), w.Base("col"), w.Base("val"), zero()}
}

// accumulate applies fused to sum, for each entry between two of row i's three
// pointers and the element of x that its column leads to, through parent if not nil.
func (m matrix) accumulate(fused func(...operand.Op), sum, i reg.Register, from, to int, x, parent reg.Register) {
	k, end := index(operand.Mem{Base: m.ptr, Index: i, Scale: 8, Disp: 4 * from}), index(operand.Mem{Base: m.ptr, Index: i, Scale: 8, Disp: 4 * to})
	count(m.w, k, end, func() {
		j, v := index(at(m.col, k, 4, 0)), build.XMM()
		if parent != nil {
			build.MOVLQSX(at(parent, j, 4, 0), j)
		}
		build.VCVTSS2SD(at(m.val, k, 4, 0), m.zero, v)
		fused(at(x, j, 8, 0), v, sum)
	})
}

// unlessHeld runs body if the row's inverse is not zero.
func (m matrix) unlessHeld(inverse, i reg.Register, body func()) {
	held := m.w.Label("held")
	build.CMPQ(at(inverse, i, 8, 0), operand.U8(0))
	build.JEQ(operand.LabelRef(held))
	body()
	build.Label(held)
}

func forward(w *simd.Width) {
	m, z, r, inverse, i := newMatrix(w), w.Base("z"), w.Base("r"), w.Base("inverse"), integer("lo")
	count(w, i, integer("hi"), func() {
		sum := zero()
		m.unlessHeld(inverse, i, func() {
			build.VMOVSD(at(r, i, 8, 0), sum)
			m.accumulate(build.VFNMADD231SD, sum, i, 0, 1, z, nil)
			build.VMULSD(at(inverse, i, 8, 0), sum, sum)
		})
		build.VMOVSD(sum, at(z, i, 8, 0))
	})
}

func backward(w *simd.Width) {
	m, z, e, inverse, parent := newMatrix(w), w.Base("z"), w.Base("e"), w.Base("inverse"), w.Base("parent")
	i, lo := integer("hi"), integer("lo")
	build.JMP(operand.LabelRef("next"))
	build.Label("row")
	m.unlessHeld(inverse, i, func() {
		sum, start := zero(), scalar(at(z, i, 8, 0))
		m.accumulate(build.VFMADD231SD, sum, i, 0, 1, e, parent)
		m.accumulate(build.VFMADD231SD, sum, i, 1, 2, z, nil)
		build.VFNMADD231SD(at(inverse, i, 8, 0), sum, start)
		build.VMOVSD(start, at(z, i, 8, 0))
	})
	build.Label("next")
	build.DECQ(i)
	build.CMPQ(i, lo)
	build.JGE(operand.LabelRef("row"))
}

func multiply(w *simd.Width) {
	m, v, z, diag, inverse, i := newMatrix(w), w.Base("v"), w.Base("z"), w.Base("diag"), w.Base("inverse"), integer("lo")
	count(w, i, integer("hi"), func() {
		sum := zero()
		m.unlessHeld(inverse, i, func() {
			build.VMULSD(at(diag, i, 8, 0), scalar(at(z, i, 8, 0)), sum)
			m.accumulate(build.VFMADD231SD, sum, i, 0, 2, z, nil)
		})
		build.VMOVSD(sum, at(v, i, 8, 0))
	})
}

func restrict(w *simd.Width) {
	m, dst, none, z, rows, parent := newMatrix(w), w.Base("dst"), w.Len("dst"), w.Base("z"), w.Base("rows"), w.Base("parent")
	position := build.GP64()
	build.XORQ(position, position)
	count(w, position, w.Len("rows"), func() {
		i := index(at(rows, position, 4, 0))
		target := index(at(parent, i, 4, 0))
		build.CMPQ(target, none)
		build.JGE(operand.LabelRef("skip"))
		sum := zero()
		m.accumulate(build.VFNMADD231SD, sum, i, 1, 2, z, nil)
		build.VADDSD(at(dst, target, 8, 0), sum, sum)
		build.VMOVSD(sum, at(dst, target, 8, 0))
		build.Label("skip")
	})
}

// sliceBytes is one value for each of a slice's 16 rows: one register, or two with AVX2.
const sliceBytes = 64

func relaxSlices(w *simd.Width) {
	lengths, own, x, rows, col, val := w.Base("lengths"), w.Base("own"), w.Base("x"), w.Base("rows"), w.Base("col"), w.Base("val")
	slice, largest, parts := build.GP64(), w.Zero(), 8/w.Lanes
	part := func(base reg.Register, field, h int) operand.Mem {
		return operand.Mem{Base: base, Disp: field*sliceBytes + h*sliceBytes/parts}
	}
	build.XORQ(slice, slice)
	count(w, slice, w.Len("lengths"), func() {
		var olds, sums []reg.VecVirtual
		for h := range parts {
			olds, sums = append(olds, w.Copy(part(own, 0, h))), append(sums, w.Copy(part(rows, 0, h)))
			build.VFMADD231PS(part(rows, 1, h), olds[h], sums[h])
		}
		entry := build.GP64()
		build.XORQ(entry, entry)
		count(w, entry, index(at(lengths, slice, 4, 0)), func() {
			for h, sum := range sums {
				build.VFMADD231PS(part(val, 0, h), gather(w, x, part(col, 0, h)), sum)
			}
			build.ADDQ(operand.U8(sliceBytes), col)
			build.ADDQ(operand.U8(sliceBytes), val)
		})
		for h, sum := range sums {
			build.VMAXPS(part(rows, 2, h), sum, sum)
			build.VMINPS(part(rows, 3, h), sum, sum)
			build.VMOVUPS(sum, part(own, 0, h))
			build.VMAXPS(w.Binary(build.VSUBPS, sum, olds[h]), largest, largest)
			build.VMAXPS(w.Binary(build.VSUBPS, olds[h], sum), largest, largest)
		}
		build.ADDQ(operand.U8(sliceBytes), own)
		build.ADDQ(operand.U32(4*sliceBytes), rows)
	})
	lanes, change := build.AllocLocal(sliceBytes), zero()
	build.VMOVUPS(largest, lanes)
	for lane := range 2 * w.Lanes {
		build.VMAXSS(lanes.Offset(4*lane), change, change)
	}
	build.Store(change, build.Return("change"))
}

// gather returns the single-precision elements of x at the indices stored at from.
func gather(w *simd.Width, x reg.Register, from operand.Mem) reg.VecVirtual {
	indices, values := w.Copy(from), w.Zero()
	if w.Wide() {
		all := build.K()
		build.KXNORW(reg.K0, reg.K0, all)
		build.VGATHERDPS(at(x, indices, 4, 0), all, values)
	} else {
		all := w.New()
		build.VPCMPEQD(indices, indices, all)
		build.VGATHERDPS(all, at(x, indices, 4, 0), values)
	}
	return values
}
