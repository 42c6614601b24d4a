package main

import (
	"os"
	"syscall"
)

// peakMB returns an ended process's peak resident size in MiB, as the peers count it.
func peakMB(process *os.ProcessState) float64 {
	return float64(process.SysUsage().(*syscall.Rusage).Maxrss) / 1024
}
