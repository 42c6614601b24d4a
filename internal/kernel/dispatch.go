// Package kernel holds the vector kernels.
package kernel

// Name returns the kernels in use: "avx512", "avx2" or "go".
func Name() string { return "go" }
