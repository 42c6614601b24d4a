// Package datafile reads and writes users' matrices, vectors and tables.
package datafile

import (
	"os"

	"github.com/perp-solver/perp/internal/textfile"
	"github.com/perp-solver/perp/sparse"
)

// ReadMatrix reads the matrix at path.
func ReadMatrix(path string) (*sparse.CSR, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, textfile.InFile(path, err)
	}
	defer func() { _ = file.Close() }()
	a, err := sparse.ReadMatrixMarket(file)
	return a, textfile.InFile(path, err)
}

// ReadVector reads the vector at path.
func ReadVector(path string) ([]float64, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, textfile.InFile(path, err)
	}
	defer func() { _ = file.Close() }()
	x, err := sparse.ReadMatrixMarketVector(file)
	return x, textfile.InFile(path, err)
}
