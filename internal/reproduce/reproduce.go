// Package reproduce runs the examples of the five papers behind perp's methods,
// and prints the published figures beside the computed ones.
package reproduce

import (
	"context"
	"errors"
	"io"
)

// ErrMismatch is wrapped by Run's error if a row that should match does not.
var ErrMismatch = errors.New("published figures were not reproduced")

// Options say what to run and how to print it.
type Options struct {
	Paper   string // a name from Papers, or "" for all
	CSV     bool
	Large   bool // also run the largest sizes
	Threads int  // 0 for all CPUs
}

// A Paper is a source of published figures.
type Paper struct {
	Name, Citation string
}

// Papers lists the papers in the order in which they are run.
func Papers() []Paper { return nil }

// Run computes the rows and prints them to w.
func Run(_ context.Context, _ io.Writer, _ Options) error { return errors.New("not implemented") }
