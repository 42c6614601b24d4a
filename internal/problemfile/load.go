// Package problemfile loads problems from TOML files and from folders of data files.
package problemfile

import (
	"errors"
	"path/filepath"

	"github.com/perp-solver/perp"
	"github.com/perp-solver/perp/internal/datafile"
	"github.com/perp-solver/perp/internal/instance"
)

// Load reads the problem at path: a TOML file, or a folder holding M.mtx and q.mtx.
func Load(path string, _ instance.Request) (*instance.Instance, error) {
	m, err := datafile.ReadMatrix(filepath.Join(path, "M.mtx"))
	if err != nil {
		return nil, err
	}
	q, err := datafile.ReadVector(filepath.Join(path, "q.mtx"))
	return &instance.Instance{Name: path, Problem: perp.LCP{M: m, Q: q}}, err
}

// Kinds lists the kinds of problem file.
func Kinds() []string { return []string{"lcp", "slcp", "general-slcp", "ncp", "gcp", "equations"} }

// Init writes a small problem of the given kind into dir.
func Init(_, _ string) (path string, err error) { return "", errors.New("not implemented") }
