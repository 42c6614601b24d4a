package scenarios

import (
	"fmt"
	"math/bits"
)

// A Share names the part of the scenarios that process Rank of Ranks holds.
// The zero value is all of them.
type Share struct {
	Rank, Ranks int
}

// Range returns the share's consecutive scenarios, lo to hi-1, out of total.
func (s Share) Range(total int) (lo, hi int) {
	if s.Ranks <= 1 {
		return 0, total
	}
	boundary := func(rank int) int {
		high, low := bits.Mul64(uint64(total), uint64(rank))
		quotient, _ := bits.Div64(high, low, uint64(s.Ranks))
		return int(quotient)
	}
	return boundary(s.Rank), boundary(s.Rank + 1)
}

func (s Share) check() error {
	if s.Rank < 0 || s.Ranks < 0 || s.Rank >= max(s.Ranks, 1) {
		return fmt.Errorf("there is no rank %d among %d", s.Rank, s.Ranks)
	}
	return nil
}

// A Group is the processes that solve one problem together, each holding a share
// of its scenarios. All of them make the same calls in the same order, from one
// goroutine at a time, and each call must leave the same bits on all of them.
type Group interface {
	// Share returns this process's place in the group. It is not collective.
	Share() Share
	// Sum replaces each entry of v by its sum over the processes.
	Sum(v []float64)
	// Max replaces each entry of v by its maximum over the processes.
	Max(v []float64)
}
