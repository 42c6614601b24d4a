package main

import "testing"

func TestRanksDivideTheCPUsThatTheyShare(t *testing.T) {
	for _, c := range []struct {
		allowed, users []float64
		want           int
	}{
		{[]float64{1, 1, 0, 0}, []float64{1, 1, 1, 1}, 0},
		{[]float64{1, 1, 1, 1, 1, 1}, []float64{3, 3, 3, 3, 3, 3}, 2},
		{[]float64{1, 1}, []float64{5, 5}, 1},
	} {
		if got := fairCPUs(c.allowed, func(v []float64) { copy(v, c.users) }); got != c.want {
			t.Errorf("%v among %v: %d threads, want %d", c.allowed, c.users, got, c.want)
		}
	}
}
