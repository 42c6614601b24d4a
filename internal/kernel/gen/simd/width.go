package simd

import (
	"fmt"
	"math"

	"github.com/mmcloughlin/avo/attr"
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
	"github.com/mmcloughlin/avo/x86"
)

// A Vec is a vector of float64, in a register or in memory.
type Vec = operand.Op

// A Mask is the result of a comparison: an opmask register with AVX-512, else a
// vector whose lanes have their sign bits set where it holds.
type Mask = operand.Op

// A Width emits instructions for one vector length. Operations take their
// operands in the order of the mathematics and return a new register.
type Width struct {
	Lanes     int // 4 or 8
	constants map[uint64]operand.Mem
	labels    int
}

// Wide reports whether the instructions are those of AVX-512.
func (w *Width) Wide() bool { return w.Lanes == 8 }

func (w *Width) suffix() string {
	if w.Wide() {
		return "AVX512"
	}
	return "AVX2"
}

// New returns an unset register.
func (w *Width) New() reg.VecVirtual {
	if w.Wide() {
		return build.ZMM()
	}
	return build.YMM()
}

// Label returns a label that the kernel has not used yet.
func (w *Width) Label(name string) string {
	w.labels++
	return fmt.Sprint(name, w.labels)
}

// Return leaves the kernel.
func (w *Width) Return() {
	build.VZEROUPPER()
	build.RET()
}

// Base returns the address of the first element of a slice parameter.
func (w *Width) Base(name string) reg.Register {
	return build.Load(build.Param(name).Base(), build.GP64())
}

// Len returns the length of a slice parameter.
func (w *Width) Len(name string) reg.Register {
	return build.Load(build.Param(name).Len(), build.GP64())
}

// Scalar returns a float64 parameter in every lane.
func (w *Width) Scalar(name string) Vec {
	return w.Broadcast(must(build.Param(name).Resolve()).Addr)
}

// Broadcast returns the float64 at an address in every lane.
func (w *Width) Broadcast(at operand.Mem) Vec {
	v := w.New()
	build.VBROADCASTSD(at, v)
	return v
}

// Const returns a constant in every lane. It stays in memory and takes no register.
func (w *Width) Const(c float64) Vec { return w.Bits(math.Float64bits(c)) }

const constantPrefix = "lanes"

// Bits is Const for a bit pattern.
func (w *Width) Bits(bits uint64) Vec {
	if _, ok := w.constants[bits]; !ok {
		w.constants[bits] = build.GLOBL(fmt.Sprintf("%s%016x", constantPrefix, bits), attr.RODATA|attr.NOPTR)
		for lane := range 8 {
			build.DATA(8*lane, operand.U64(bits))
		}
	}
	return w.constants[bits]
}

// Zero returns a new register of zeros.
func (w *Width) Zero() reg.VecVirtual {
	v := w.New()
	build.VXORPD(v, v, v)
	return v
}

// Copy returns a new register that holds a.
func (w *Width) Copy(a Vec) reg.VecVirtual {
	v := w.New()
	w.Set(v, a)
	return v
}

// Set overwrites dst, as a value carried round a loop needs.
func (w *Width) Set(dst, a Vec) {
	if operand.IsMem(a) || operand.IsMem(dst) {
		build.VMOVUPD(a, dst)
	} else {
		build.VMOVAPD(a, dst)
	}
}

// Register returns a, loaded if it is in memory.
func (w *Width) Register(a Vec) Vec {
	if operand.IsMem(a) {
		return w.Copy(a)
	}
	return a
}

// Binary applies a three-operand instruction of avo, such as VPADDQ, to a and b.
func (w *Width) Binary(instruction func(...operand.Op), a, b Vec) Vec {
	v := w.New()
	instruction(b, w.Register(a), v)
	return v
}

// Add returns a + b.
func (w *Width) Add(a, b Vec) Vec { return w.Binary(build.VADDPD, a, b) }

// Sub returns a - b.
func (w *Width) Sub(a, b Vec) Vec { return w.Binary(build.VSUBPD, a, b) }

// Mul returns a b.
func (w *Width) Mul(a, b Vec) Vec { return w.Binary(build.VMULPD, a, b) }

// Div returns a / b.
func (w *Width) Div(a, b Vec) Vec { return w.Binary(build.VDIVPD, a, b) }

// Min returns a where a < b, else b: so b where either is NaN.
func (w *Width) Min(a, b Vec) Vec { return w.Binary(build.VMINPD, a, b) }

// Max returns a where a > b, else b: so b where either is NaN.
func (w *Width) Max(a, b Vec) Vec { return w.Binary(build.VMAXPD, a, b) }

// And returns the bits of a & b.
func (w *Width) And(a, b Vec) Vec { return w.Binary(build.VANDPD, a, b) }

// Or returns the bits of a | b.
func (w *Width) Or(a, b Vec) Vec { return w.Binary(build.VORPD, a, b) }

// Xor returns the bits of a ^ b.
func (w *Width) Xor(a, b Vec) Vec { return w.Binary(build.VXORPD, a, b) }

// ShiftLeft returns the bits of each lane of a << count.
func (w *Width) ShiftLeft(a Vec, count uint8) Vec {
	return w.Binary(build.VPSLLQ, a, operand.U8(count))
}

// Abs returns |a|.
func (w *Width) Abs(a Vec) Vec { return w.And(a, w.Bits(1<<63-1)) }

// Neg returns -a.
func (w *Width) Neg(a Vec) Vec { return w.Xor(a, w.Bits(1<<63)) }

// Sqrt returns the square root of a.
func (w *Width) Sqrt(a Vec) Vec {
	v := w.New()
	build.VSQRTPD(a, v)
	return v
}

// MulAdd returns a b + c, rounded once.
func (w *Width) MulAdd(a, b, c Vec) Vec {
	return w.fused(build.VFMADD231PD, build.VFMADD213PD, a, b, c)
}

// MulSub returns a b - c, rounded once.
func (w *Width) MulSub(a, b, c Vec) Vec {
	return w.fused(build.VFMSUB231PD, build.VFMSUB213PD, a, b, c)
}

// NegMulAdd returns c - a b, rounded once.
func (w *Width) NegMulAdd(a, b, c Vec) Vec {
	return w.fused(build.VFNMADD231PD, build.VFNMADD213PD, a, b, c)
}

// fused picks the form that can read its last operand from memory.
func (w *Width) fused(ontoAddend, ontoFactor func(...operand.Op), a, b, c Vec) Vec {
	if operand.IsMem(c) && !operand.IsMem(b) {
		v := w.Copy(a)
		ontoFactor(c, b, v)
		return v
	}
	v := w.Copy(c)
	ontoAddend(b, w.Register(a), v)
	return v
}

// A Relation is a predicate of VCMPPD.
type Relation uint8

// The relations. Those that begin with Not hold where an operand is NaN, the others do not.
const (
	Equal        Relation = 0x00
	NotEqual     Relation = 0x04
	Less         Relation = 0x11
	LessEqual    Relation = 0x12
	NotLess      Relation = 0x15
	NotLessEqual Relation = 0x16
	GreaterEqual Relation = 0x1d
	Greater      Relation = 0x1e
)

// Compare returns where "a relation b" holds.
func (w *Width) Compare(a Vec, relation Relation, b Vec) Mask {
	var m Mask = w.New()
	if w.Wide() {
		m = build.K()
	}
	build.VCMPPD(operand.U8(relation), b, w.Register(a), m)
	return m
}

// SignSet returns where the sign bit of a is set.
func (w *Width) SignSet(a Vec) Mask {
	if !w.Wide() {
		return w.Register(a)
	}
	m := build.K()
	build.VPMOVQ2M(w.Register(a), m)
	return m
}

// Select returns yes where m holds, and no elsewhere.
func (w *Width) Select(m Mask, yes, no Vec) Vec {
	v := w.New()
	if w.Wide() {
		// avo takes a masked instruction to read its destination, which would keep v
		// alive from the top of the kernel.
		blend := must(x86.VBLENDMPD(yes, w.Register(no), m, v))
		blend.Inputs = blend.Operands[:3]
		build.Instruction(blend)
	} else {
		build.VBLENDVPD(m, yes, w.Register(no), v)
	}
	return v
}

// Where returns a where m, which comes from Compare, holds, and zero elsewhere.
func (w *Width) Where(m Mask, a Vec) Vec {
	if !w.Wide() {
		return w.And(m, a)
	}
	v := w.New()
	build.VMOVUPD_Z(a, m, v)
	return v
}

// JumpIfNone goes to label if m holds in no lane.
func (w *Width) JumpIfNone(m Mask, label string) {
	if w.Wide() {
		build.KORTESTB(m, m)
	} else {
		build.VTESTPD(m, m)
	}
	build.JZ(operand.LabelRef(label))
}
