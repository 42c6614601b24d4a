package main

import "golang.org/x/sys/unix"

// allowedCPUs returns 1 for each CPU in the affinity mask, and 0 for the others.
func allowedCPUs() []float64 {
	const maskBits = 1024 // of a CPUSet
	allowed := make([]float64, maskBits)
	var mask unix.CPUSet
	if unix.SchedGetaffinity(0, &mask) == nil {
		for cpu := range allowed {
			if mask.IsSet(cpu) {
				allowed[cpu] = 1
			}
		}
	}
	return allowed
}
