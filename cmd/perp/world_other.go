//go:build !linux

package main

import (
	"runtime"
	"slices"
)

// allowedCPUs returns 1 for each CPU, as this system binds no process to some of them.
func allowedCPUs() []float64 { return slices.Repeat([]float64{1}, runtime.NumCPU()) }
