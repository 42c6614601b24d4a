// Package kernel holds the vector kernels: AVX-512 and AVX2 assembly, chosen
// once at start-up, and a twin in plain Go of each.
//
// Kernels are serial and allocate nothing. The first slice sets the length, and
// a shorter one among the others is a panic. A destination may be one of the
// sources, but must not overlap one otherwise. Levels may differ in rounding; on
// one level, a result depends on the values alone, never on their alignment.
//
// The assembly is written by the commands in the gen module: run go generate.
package kernel

import (
	"fmt"
	"os"
	"runtime"

	"golang.org/x/sys/cpu"
)

// A Level is a set of instructions.
type Level uint8

// The levels, each of which implies those before it.
const (
	Go Level = iota
	AVX2
	AVX512
)

func (level Level) String() string { return [...]string{"go", "avx2", "avx512"}[level] }

// active never changes after start-up.
var active, errChoice = choose(os.Getenv("PERP_KERNELS"), best())

// Name returns the kernels in use: "avx512", "avx2" or "go".
func Name() string { return active.String() }

// Err reports a value of PERP_KERNELS that is unknown or that this processor
// cannot run. The Go twins are then in use.
func Err() error { return errChoice }

func best() Level {
	x := &cpu.X86
	switch {
	case runtime.GOARCH != "amd64" || !x.HasAVX2 || !x.HasFMA:
		return Go
	case x.HasAVX512F && x.HasAVX512DQ && x.HasAVX512VL:
		return AVX512
	}
	return AVX2
}

func choose(forced string, best Level) (Level, error) {
	if forced == "" {
		return best, nil
	}
	for level := range AVX512 + 1 {
		if forced != level.String() {
			continue
		}
		if level > best {
			return Go, fmt.Errorf("PERP_KERNELS is %s, which this processor cannot run; its best is %s", level, best)
		}
		return level, nil
	}
	return Go, fmt.Errorf("PERP_KERNELS is %q; it must be go, avx2 or avx512, or be unset", forced)
}
