package sparse

import (
	"bytes"
	"compress/gzip"
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
)

const marketBanner = "%%MatrixMarket matrix coordinate real general\n"

func marketDense(a *CSR) [][]float64 {
	dense := make([][]float64, a.rows)
	for i := range dense {
		for j := range a.cols {
			dense[i] = append(dense[i], a.At(i, j))
		}
	}
	return dense
}

func marketGzip(t testing.TB, text string) string {
	var packed bytes.Buffer
	z := gzip.NewWriter(&packed)
	if _, err := z.Write([]byte(text)); err != nil || z.Close() != nil {
		t.Fatal(err)
	}
	return packed.String()
}

var marketForms = []struct {
	text string
	want [][]float64
}{
	{marketBanner + "2 2 3\n2 1 1.5D+01\n1 2 .5-100\n2 1 1 % again\n", [][]float64{{0, .5e-100}, {16, 0}}},
	{"\ufeff\n %MatrixMarket MATRIX Coordinate Integer Symmetric\r% c\r\r2 2 2\r\n1 2 3\r\n\t2.0 2 4", [][]float64{{0, 3}, {3, 4}}},
	{"%%MatrixMarket matrix coordinate pattern skew-symmetric\n2 2 1\n2 1\n", [][]float64{{0, -1}, {1, 0}}},
	{"%%MatrixMarket matrix array real general\n2 3\n1\n2\n3\n0\n5\n6\n", [][]float64{{1, 3, 5}, {2, 0, 6}}},
	{"%%MatrixMarket matrix array real symmetric\n2 2\n1\n2\n3\n", [][]float64{{1, 2}, {2, 3}}},
	{"%%MatrixMarket matrix array real skew-symmetric\n3 3\n1\n2\n3\n", [][]float64{{0, -1, -2}, {1, 0, -3}, {2, 3, 0}}},
	{"%%MatrixMarket vector coordinate real general\n2 2\n2 1\n2 4\n", [][]float64{{0}, {5}}},
}

func TestMarketForms(t *testing.T) {
	for _, form := range marketForms {
		for _, text := range []string{form.text, marketGzip(t, form.text)} {
			a, err := ReadMatrixMarket(strings.NewReader(text))
			if err != nil {
				t.Fatalf("%q: %v", form.text, err)
			}
			if got := marketDense(a); !reflect.DeepEqual(got, form.want) {
				t.Errorf("%q: got %v, want %v", form.text, got, form.want)
			}
		}
	}
}

var marketFaults = map[string]string{
	"":                                              "line 1: the file is empty",
	"1 1 1\n":                                       "line 1: \"1 1 1\" is not a banner",
	marketBanner + "2 2 1\n1 3 1\n":                 "line 3: the column index 3 is outside 1 to 2",
	marketBanner + "2 2 1\n0 1 1\n":                 "line 3: the row index 0 is outside",
	marketBanner + "2 2 1\n\n1 1 nan\n":             "line 4: \"nan\" is not a number",
	marketBanner + "2 2 1\n1 1 -inf\n":              "line 3: the value \"-inf\" is not finite",
	marketBanner + "2 2 1\n1 1 1e999\n":             "too large",
	marketBanner + "2 2 1\n1 1 1,5\n":               "decimal points",
	marketBanner + "2 2 1\n1 1 1 0\n":               "follows a complete entry",
	marketBanner + "2 2 1\n1 1.5\n":                 "not a whole number",
	marketBanner + "2 2 1\n1 1 1\n%\n2 2 1\n":       "line 5: more entries than the 1",
	marketBanner + "2 2 9000000\n1 1 1\n":           "ends after 1 of the 9000000",
	marketBanner + "2 2 9000000000000\n":            "GB of memory",
	marketBanner + "2000000000 2000000000 1\n1 1 1": "line 2: the size 2000000000 x 2000000000 is too large for 1 entries",
	"%%MatrixMarket matrix array real general\n4294967296 4294967296\n":         "over the limit",
	"%%MatrixMarket matrix array complex general\n1 1\n1 0\n":                   "complex",
	"%%MatrixMarket matrix coordinate real symmetric\n2 2 2\n1 2 1\n2 1 1\n":    "both (1, 2) and (2, 1)",
	"%%MatrixMarket matrix coordinate real symmetric\n2 3 2\n1 2 1\n2 3 1\n%\n": "must be square",
}

func TestMarketFaults(t *testing.T) {
	for text, want := range marketFaults {
		if _, err := ReadMatrixMarket(strings.NewReader(text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", text, err, want)
		}
	}
	packed := marketGzip(t, marketForms[0].text)
	if _, err := ReadMatrixMarket(strings.NewReader(packed[:len(packed)-3])); err == nil || !strings.Contains(err.Error(), "cut short") {
		t.Errorf("truncated gzip: %v", err)
	}
}

func marketRandom(t testing.TB, n, perRow int) (*CSR, []byte) {
	random := rand.New(rand.NewPCG(1, 2))
	var b Builder
	for k := range n * perRow {
		b.Add(k/perRow, random.IntN(n), random.NormFloat64()*math.Pow10(random.IntN(40)-20))
	}
	a, err := b.Build(n, n)
	var text bytes.Buffer
	if err != nil || WriteMatrixMarket(&text, a) != nil {
		t.Fatal(err)
	}
	return a, text.Bytes()
}

func TestMarketRoundTripOverManyChunks(t *testing.T) {
	a, text := marketRandom(t, 10_000, 6)
	b, err := ReadMatrixMarket(bytes.NewReader(text))
	if err != nil || !a.SamePattern(b) || !slices.Equal(a.val, b.val) {
		t.Fatalf("the matrix changed, error %v", err)
	}
	_, err = ReadMatrixMarket(bytes.NewReader(append(text, "1 1 x\n"...)))
	if want := fmt.Sprintf("line %d:", a.NNZ()+3); err == nil || !strings.HasPrefix(err.Error(), want) {
		t.Errorf("got %v, want %s", err, want)
	}
}

func TestMarketVectorRoundTrip(t *testing.T) {
	x := []float64{math.Copysign(0, -1), math.Inf(1), math.Inf(-1), 5e-324, math.MaxFloat64, 1.0 / 3}
	var text bytes.Buffer
	if err := WriteMatrixMarketVector(&text, x); err != nil {
		t.Fatal(err)
	}
	got, err := ReadMatrixMarketVector(&text)
	if err != nil || !slices.Equal(got, x) || !math.Signbit(got[0]) {
		t.Errorf("got %v, %v", got, err)
	}
	got, err = ReadMatrixMarketVector(strings.NewReader(marketBanner + "1 3 1\n1 2 7\n"))
	if err != nil || !slices.Equal(got, []float64{0, 7, 0}) {
		t.Errorf("a sparse row: got %v, %v", got, err)
	}
}

func TestMarketPublicSamples(t *testing.T) {
	dir := filepath.Join(os.Getenv("PERP_TESTDATA"), "mtx")
	index, err := os.ReadFile(filepath.Join(dir, "expected.json"))
	if err != nil {
		t.Skip("set PERP_TESTDATA to the public test sets")
	}
	var expected map[string]struct{ Real, Imag [][]float64 }
	if err := json.Unmarshal(index, &expected); err != nil {
		t.Fatal(err)
	}
	paths, _ := filepath.Glob(filepath.Join(dir, "*", "*.mtx"))
	if len(paths) <= len(expected) {
		t.Fatalf("found only %d samples", len(paths))
	}
	for _, path := range paths {
		text, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		name := filepath.Base(filepath.Dir(path)) + "/" + filepath.Base(path)
		a, err := ReadMatrixMarket(bytes.NewReader(text))
		switch want := expected[name]; {
		case want.Real == nil || want.Imag != nil:
			if err == nil || !strings.HasPrefix(err.Error(), "line ") {
				t.Errorf("%s: got %v, want an error at a line", name, err)
			}
		case err != nil:
			t.Errorf("%s: %v", name, err)
		case !reflect.DeepEqual(marketDense(a), want.Real):
			t.Errorf("%s: got %v, want %v", name, marketDense(a), want.Real)
		}
	}
}

// FuzzMatrixMarket checks that whatever is accepted survives being written and read again.
func FuzzMatrixMarket(f *testing.F) {
	for _, form := range marketForms {
		f.Add([]byte(form.text))
	}
	for text := range marketFaults {
		f.Add([]byte(text))
	}
	f.Add([]byte(marketGzip(f, marketForms[0].text)))
	f.Fuzz(func(t *testing.T, text []byte) {
		if file, err := openMarket(bytes.NewReader(text)); err != nil || max(file.rows, file.cols) > 1000 {
			return
		}
		x, vectorErr := ReadMatrixMarketVector(bytes.NewReader(text))
		a, err := ReadMatrixMarket(bytes.NewReader(text))
		if err != nil || slices.ContainsFunc(a.val, func(v float64) bool { return v-v != 0 }) {
			return // duplicates may overflow
		}
		if vectorErr == nil && !slices.Equal(x, slices.Concat(marketDense(a)...)) {
			t.Fatalf("as a vector %v, as a matrix %v", x, marketDense(a))
		}
		var written bytes.Buffer
		if err := WriteMatrixMarket(&written, a); err != nil {
			t.Fatal(err)
		}
		if b, err := ReadMatrixMarket(&written); err != nil || !a.SamePattern(b) || !slices.Equal(a.val, b.val) {
			t.Fatalf("the matrix changed, error %v", err)
		}
	})
}

func BenchmarkReadMatrixMarket(b *testing.B) {
	_, text := marketRandom(b, 1_000_000, 5)
	b.SetBytes(int64(len(text)))
	for b.Loop() {
		if _, err := ReadMatrixMarket(bytes.NewReader(text)); err != nil {
			b.Fatal(err)
		}
	}
}
