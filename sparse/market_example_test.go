package sparse_test

import (
	"fmt"
	"log"
	"strings"

	"github.com/perp-solver/perp/sparse"
)

func ExampleReadMatrixMarket() {
	file := strings.NewReader(`%%MatrixMarket matrix coordinate real symmetric
2 2 2
1 1 4
2 1 -1
`)
	a, err := sparse.ReadMatrixMarket(file)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(a.NNZ(), a.At(0, 1))
	// Output: 3 -1
}
