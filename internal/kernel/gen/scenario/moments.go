package main

// The kernels that loop over any number of columns. They take a batch of four
// vectors through all columns at once, and keep their sums, a vector each, in
// memory. Lengths are multiples of a batch.

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"

	"github.com/perp-solver/perp/internal/kernel/gen/simd"
)

const (
	batchVectors = 4
	sliceHeader  = 24 // bytes
)

type batch [batchVectors]simd.Vec

// A walk is a pass over the scenarios of some columns.
type walk struct {
	*simd.Width
	columns, end reg.Register // the span of the slice headers
	index        reg.Register
}

func newWalk(w *simd.Width) *walk {
	k := &walk{w, w.Base("columns"), w.Len("columns"), build.GP64()}
	build.IMUL3Q(operand.U8(sliceHeader), k.end, k.end)
	build.ADDQ(k.columns, k.end)
	return k
}

// count emits body for counter = from, from + stride, ... while it is below end.
func (k *walk) count(counter, from, end reg.Register, stride int, body func()) {
	top, done := k.Label("top"), k.Label("done")
	if from == nil {
		build.XORQ(counter, counter)
	} else {
		build.MOVQ(from, counter)
	}
	build.CMPQ(counter, end)
	build.JCC(operand.LabelRef(done))
	build.Label(top)
	body()
	build.ADDQ(operand.U32(stride), counter)
	build.CMPQ(counter, end)
	build.JCS(operand.LabelRef(top))
	build.Label(done)
}

func (k *walk) eachBatch(slice string, body func()) {
	k.count(k.index, nil, k.Len(slice), batchVectors*k.Lanes, body)
}

// eachColumn emits body for the columns whose headers lie before end.
func (k *walk) eachColumn(end reg.Register, body func(header reg.Register, column batch)) {
	header, base := build.GP64(), build.GP64()
	k.count(header, k.columns, end, sliceHeader, func() {
		build.MOVQ(operand.Mem{Base: header}, base)
		body(header, k.at(base))
	})
}

// at returns the addresses of this batch in an array.
func (k *walk) at(base reg.Register) (v batch) {
	for s := range v {
		v[s] = operand.Mem{Base: base, Index: k.index, Scale: 8, Disp: 8 * s * k.Lanes}
	}
	return v
}

func (k *walk) load(slice string) (v batch) {
	for s, address := range k.at(k.Base(slice)) {
		v[s] = k.Copy(address)
	}
	return v
}

// values returns b[0] + the sum of b[j+1] columns[j].
func (k *walk) values() (r batch) {
	b := k.Base("b")
	for s := range r {
		r[s] = k.Broadcast(operand.Mem{Base: b})
	}
	k.eachColumn(k.end, func(_ reg.Register, column batch) {
		build.ADDQ(operand.U8(8), b)
		factor := k.Broadcast(operand.Mem{Base: b})
		for s := range r {
			build.VFMADD231PD(column[s], factor, r[s])
		}
	})
	return r
}

// moments adds a batch to the sums in lanes, in the order that AddMoments states.
func (k *walk) moments(u, h batch) {
	lanes := k.Base("lanes")
	add := func(left batch, right *batch) {
		sum := k.Copy(operand.Mem{Base: lanes})
		for s := range left {
			if right == nil {
				build.VADDPD(left[s], sum, sum)
			} else {
				build.VFMADD231PD(right[s], left[s], sum)
			}
		}
		k.Set(operand.Mem{Base: lanes}, sum)
		build.ADDQ(operand.U8(8*k.Lanes), lanes)
	}
	add(u, nil)
	add(h, nil)
	k.eachColumn(k.end, func(header reg.Register, column batch) {
		add(u, &column)
		var weighted batch
		for s := range weighted {
			weighted[s] = k.Mul(h[s], column[s])
		}
		add(weighted, nil)
		k.eachColumn(header, func(_ reg.Register, earlier batch) { add(weighted, &earlier) })
		add(weighted, &column)
	})
}

// eachSum emits body for the address of every sum and of its lanes.
func (k *walk) eachSum(body func(sum, lanes operand.Mem)) {
	sums, lanes, at := k.Base("sums"), k.Base("lanes"), build.GP64()
	k.count(at, nil, k.Len("sums"), 1, func() {
		body(operand.Mem{Base: sums, Index: at, Scale: 8}, operand.Mem{Base: lanes})
		build.ADDQ(operand.U8(8*k.Lanes), lanes)
	})
}

// summing emits body between clearing the lanes and adding them to the sums.
func (k *walk) summing(body func()) {
	k.eachSum(func(_, lanes operand.Mem) { k.Set(lanes, k.Zero()) })
	body()
	k.eachSum(func(sum, lanes operand.Mem) {
		across := k.Sum(1)
		across.Add(simd.Step{}, lanes)
		total := across.Total()
		build.VADDSD(sum, total, total)
		build.VMOVSD(total, sum)
	})
}

func combine(w *simd.Width) {
	k := newWalk(w)
	k.eachBatch("dst", func() {
		r := k.values()
		for s, address := range k.at(k.Base("dst")) {
			k.Set(address, r[s])
		}
	})
}

func addMoments(w *simd.Width) {
	k := newWalk(w)
	k.summing(func() {
		k.eachBatch("u", func() { k.moments(k.load("u"), k.load("h")) })
	})
}

func addShortfall(w *simd.Width) {
	k, squares, worst := newWalk(w), w.Sum(1), w.Largest(1)
	k.summing(func() {
		k.eachBatch("weights", func() {
			r, zero, satisfied := k.values(), k.Zero(), k.Label("satisfied")
			lowest := k.Min(k.Min(r[0], r[1]), k.Min(r[2], r[3]))
			k.JumpIfNone(k.Compare(lowest, simd.Less, zero), satisfied)
			worst.Add(simd.Step{}, k.Neg(lowest))
			var u, h batch
			for s, weight := range k.at(k.Base("weights")) {
				h[s] = k.Where(k.Compare(r[s], simd.Less, zero), weight)
				u[s] = k.Mul(h[s], r[s])
				squares.AddProduct(simd.Step{}, u[s], r[s])
			}
			k.moments(u, h)
			build.Label(satisfied)
		})
	})
	squares.StoreResult("squares")
	worst.StoreResult("worst")
}
