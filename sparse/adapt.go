package sparse

import (
	"errors"
	"fmt"
	"reflect"
)

// A Matrix is anything that From can read, or an Operator: a *CSR, a gonum
// mat.Matrix, or a matrix of github.com/james-bowman/sparse.
type Matrix interface {
	Dims() (rows, cols int)
}

// From returns m as a *CSR: m itself if it is one, else a copy in which
// duplicate entries are summed. An Operator is probed with one product a column.
func From(m Matrix) (a *CSR, err error) {
	if v := reflect.ValueOf(m); m == nil || (v.Kind() == reflect.Pointer && v.IsNil()) {
		return nil, errors.New("sparse: the matrix is nil")
	}
	if a, ok := m.(*CSR); ok {
		return a, nil
	}
	// Foreign types validate little, and panic when their storage is inconsistent.
	defer func() {
		if v := recover(); v != nil {
			a, err = nil, fmt.Errorf("sparse: reading the %T panicked: %v", m, v)
		}
	}()
	rows, cols := m.Dims()
	if err := checkShape(rows, cols); err != nil {
		return nil, err
	}
	var b Builder
	addNonZero := func(i, j int, v float64) {
		if v != 0 {
			b.Add(i, j, v)
		}
	}
	switch m := m.(type) {
	case interface {
		DoNonZero(func(i, j int, v float64))
	}:
		m.DoNonZero(b.Add)
	case interface{ At(i, j int) float64 }:
		for i := range rows {
			for j := range cols {
				addNonZero(i, j, m.At(i, j))
			}
		}
	case Operator:
		unit, column := make([]float64, cols), make([]float64, rows)
		for j := range cols {
			unit[j] = 1
			m.MulVecTo(column, unit)
			unit[j] = 0
			for i, v := range column {
				addNonZero(i, j, v)
			}
		}
	default:
		return nil, fmt.Errorf("sparse: a %T has none of DoNonZero, At or the Operator methods", m)
	}
	return b.Build(rows, cols)
}
