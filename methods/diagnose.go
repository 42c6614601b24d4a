package methods

import "github.com/perp-solver/perp/internal/driver"

// findings are the troubles that a chain has met.
type findings struct {
	undefined bool // F was not finite at some point
	steep     bool // nor was the Jacobian
	singular  bool
}

func (c *chain) diagnose(stop driver.Stop) string {
	if stop == driver.Failed {
		return "F is undefined at the start and at every other point tried; give a start where it is defined"
	}
	return "try another start"
}
