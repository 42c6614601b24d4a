package perp

import (
	"errors"
	"runtime"
	"time"

	"github.com/perp-solver/perp/internal/driver"
)

// Checkpoint says where and how often a solve is saved.
type Checkpoint struct {
	Path     string
	Interval time.Duration
}

func (env *environment) attachCheckpoint(_ Problem, _ *driver.Run, _ []float64) (finish func(*Result) error, err error) {
	if env.options.Checkpoint.Path != "" {
		return nil, errors.New("checkpoints are not implemented")
	}
	return func(*Result) error { return nil }, nil
}

func defaultThreads() int { return runtime.GOMAXPROCS(0) }
