package perp

import (
	"errors"

	"github.com/perp-solver/perp/internal/driver"
)

// A Minimum is a point at which one or more starts ended.
type Minimum struct {
	X               []float64
	Merit, Residual float64
	Status          Status
	Starts          int // how many starts ended here
}

func multistart(_ *environment, _ Problem, _ *driver.Run, _ []float64) (*Result, error) {
	return nil, errors.New("multistart is not implemented")
}
