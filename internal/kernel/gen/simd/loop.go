package simd

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// A Step is one vector's worth of a loop.
type Step struct {
	// Slot tells the copies of an unrolled body apart, from 0.
	Slot  int
	w     *Width
	index reg.Register
	valid Mask // nil except in the last, partial vector
}

// Loop emits body for the elements 0 to n-1: unroll vectors at a time, then
// single vectors, then one partial vector. It leaves n unchanged.
func (w *Width) Loop(n reg.Register, unroll int, body func(at Step)) {
	index, left := build.GP64(), build.GP64()
	build.XORQ(index, index)
	build.MOVQ(n, left)
	whole := func(vectors int) {
		top, end, stride := w.Label("loop"), w.Label("rest"), operand.U32(vectors*w.Lanes)
		build.CMPQ(left, stride)
		build.JLT(operand.LabelRef(end))
		build.Label(top)
		for slot := range vectors {
			body(Step{Slot: slot, w: w, index: index})
		}
		build.ADDQ(stride, index)
		build.SUBQ(stride, left)
		build.CMPQ(left, stride)
		build.JGE(operand.LabelRef(top))
		build.Label(end)
	}
	if unroll > 1 {
		whole(unroll)
	}
	whole(1)
	done := w.Label("done")
	build.TESTQ(left, left)
	build.JLE(operand.LabelRef(done))
	body(Step{w: w, index: index, valid: w.firstLanes(left)})
	build.Label(done)
}

// firstLanes returns the mask of the lanes below count.
func (w *Width) firstLanes(count reg.Register) Mask {
	if w.Wide() {
		bits, m := build.GP64(), build.K()
		build.XORQ(bits, bits)
		build.BTSQ(count, bits)
		build.DECQ(bits)
		build.KMOVB(bits.As32(), m)
		return m
	}
	numbers, counts, m, low := build.GP64(), w.New(), w.New(), build.XMM()
	build.VMOVQ(count, low)
	build.VPBROADCASTQ(low, counts)
	build.MOVQ(operand.U32(0x03020100), numbers)
	build.VMOVQ(numbers, low)
	build.VPMOVZXBQ(low, m)
	build.VPCMPGTQ(m, counts, m)
	return m
}

// Address returns where this step's elements of an array of float64 lie.
func (at Step) Address(base reg.Register) operand.Mem {
	return operand.Mem{Base: base, Index: at.index, Scale: 8, Disp: 8 * at.Slot * at.w.Lanes}
}

// Load returns this step's elements. Lanes past the end are zero, and are not read.
func (at Step) Load(base reg.Register) Vec {
	v := at.w.New()
	switch {
	case at.valid == nil:
		build.VMOVUPD(at.Address(base), v)
	case at.w.Wide():
		build.VMOVUPD_Z(at.Address(base), at.valid, v)
	default:
		build.VMASKMOVPD(at.Address(base), at.valid, v)
	}
	return v
}

// Store writes this step's elements, and nothing past the end.
func (at Step) Store(base reg.Register, v Vec) {
	switch v = at.w.Register(v); {
	case at.valid == nil:
		build.VMOVUPD(v, at.Address(base))
	case at.w.Wide():
		build.VMOVUPD(v, at.valid, at.Address(base))
	default:
		build.VMASKMOVPD(v, at.valid, at.Address(base))
	}
}

// Valid returns v with zeros in the lanes past the end. A reduction needs it
// when zero inputs give a term that is not zero.
func (at Step) Valid(v Vec) Vec {
	if at.valid == nil {
		return v
	}
	return at.w.Where(at.valid, v)
}

// An Accumulator is a running sum or maximum that starts at zero. It is spread
// over registers so that the slots of an unrolled loop do not wait for each other.
type Accumulator struct {
	w       *Width
	combine func(...operand.Op)
	parts   []reg.VecVirtual
}

// Sum returns a sum held in the given number of registers.
func (w *Width) Sum(registers int) Accumulator { return w.accumulator(build.VADDPD, registers) }

// Largest returns a maximum held in the given number of registers. It ignores NaN.
func (w *Width) Largest(registers int) Accumulator { return w.accumulator(build.VMAXPD, registers) }

func (w *Width) accumulator(combine func(...operand.Op), registers int) Accumulator {
	a := Accumulator{w: w, combine: combine}
	for range registers {
		a.parts = append(a.parts, w.Zero())
	}
	return a
}

// Add takes v into the sum or maximum.
func (a Accumulator) Add(at Step, v Vec) {
	part := a.parts[at.Slot%len(a.parts)]
	a.combine(part, a.w.Register(v), part)
}

// AddProduct adds u v to a sum.
func (a Accumulator) AddProduct(at Step, u, v Vec) {
	build.VFMADD231PD(v, a.w.Register(u), a.parts[at.Slot%len(a.parts)])
}

// Total combines all lanes in the low lane of the register it returns. It uses up a.
func (a Accumulator) Total() reg.Register {
	total, other := a.parts[0], a.w.New()
	for _, part := range a.parts[1:] {
		a.combine(part, total, total)
	}
	if a.w.Wide() {
		build.VEXTRACTF64X4(operand.U8(1), total, other.AsY())
		a.combine(other.AsY(), total.AsY(), total.AsY())
	}
	build.VEXTRACTF128(operand.U8(1), total.AsY(), other.AsX())
	a.combine(other.AsX(), total.AsX(), total.AsX())
	build.VUNPCKHPD(total.AsX(), total.AsX(), other.AsX())
	a.combine(other.AsX(), total.AsX(), total.AsX())
	return total.AsX()
}

// StoreResult sets the kernel's named float64 result to the total.
func (a Accumulator) StoreResult(name string) {
	build.VMOVSD(a.Total(), must(build.Return(name).Resolve()).Addr)
}
