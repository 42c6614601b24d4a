package main

import (
	"io"
	"os"

	"github.com/perp-solver/perp"
)

// A world is the set of processes that run one command.
type world struct {
	rank, ranks    int       // ranks is 0 outside MPI
	stdout, stderr io.Writer // discarded on all but the leader
}

func joinWorld() *world { return &world{stdout: os.Stdout, stderr: os.Stderr} }

// leads reports whether this process prints and writes files.
func (w *world) leads() bool { return w.rank == 0 }

// agree is called by all processes, and gives each the error of any.
func (w *world) agree(err error) error { return err }

// configure lets the processes share the problem's scenarios.
func (w *world) configure(perp.Problem, *perp.Options) error { return nil }

// leave ends the world, and returns the code to exit with.
func (w *world) leave(code exitCode) exitCode { return code }
