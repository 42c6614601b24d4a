package checkpoint

import (
	"bytes"
	"math"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/perp-solver/perp/internal/driver"
)

type sampleState struct {
	x, vector, share []float64
	radius           float64
	count            int
}

func (s *sampleState) tracked() driver.State {
	return driver.State{X: &s.x, Vectors: []*[]float64{&s.vector}, Shares: []*[]float64{&s.share},
		Floats: []*float64{&s.radius}, Ints: []*int{&s.count}}
}

func blankState(length int) *sampleState {
	return &sampleState{x: make([]float64, 2), vector: make([]float64, length), share: make([]float64, 1)}
}

// open starts the stage "sample" on a store.
func open(t testing.TB, path string, state *sampleState) (run *driver.Run, restored bool, err error) {
	run = driver.New(t.Context(), driver.Settings{})
	store := &Store{Path: path}
	t.Cleanup(store.Close)
	if _, _, err := store.Open(run, state.x); err != nil {
		return nil, false, err
	}
	run.Store = store
	run.Begin("sample", 10)
	return run, run.Track(state.tracked()), nil
}

func saveSample(t testing.TB, length int) (path string, state *sampleState) {
	path, state = filepath.Join(t.TempDir(), "saved"), blankState(length)
	run, _, err := open(t, path, state)
	if err != nil {
		t.Fatal(err)
	}
	for i := range state.vector {
		state.vector[i] = 1 / float64(i)
	}
	state.x[1], state.share[0], state.radius, state.count = 3, 4, math.Inf(1), -5
	run.Next(0, 0, false)
	run.Next(0, 0, false)
	return path, state
}

func TestStateSurvives(t *testing.T) {
	const length = 2*chunk + 3
	path, want := saveSample(t, length)
	got := blankState(length)
	run, restored, err := open(t, path, got)
	if err != nil || !restored || run.Iterations != 1 || got.radius != want.radius || got.count != want.count ||
		!slices.Equal(slices.Concat(got.x, got.vector, got.share), slices.Concat(want.x, want.vector, want.share)) {
		t.Errorf("error %v, restored %v, x %v, radius %v, count %v", err, restored, got.x, got.radius, got.count)
	}
	other := blankState(1)
	if _, restored, err := open(t, path, other); err != nil || restored || !slices.Equal(other.x, want.x) || other.count != 0 {
		t.Errorf("a state of another shape: error %v, restored %v, %+v", err, restored, other)
	}
}

func TestEveryCutAndEveryFlippedByteIsRefused(t *testing.T) {
	path, _ := saveSample(t, 2)
	good, _ := os.ReadFile(path)
	for k := range good {
		flipped := slices.Clone(good)
		flipped[k] ^= 1 << (k % 8)
		for _, bad := range [][]byte{good[:k], flipped, append(slices.Clone(good), good[k])} {
			if err := os.WriteFile(path, bad, 0o600); err != nil {
				t.Fatal(err)
			}
			_, _, err := open(t, path, blankState(2))
			if left, _ := os.ReadFile(path); err == nil || !bytes.Equal(left, bad) {
				t.Fatalf("damage at byte %d: error %v, untouched %v", k, err, bytes.Equal(left, bad))
			}
		}
	}
}

// FuzzDecode leaves out the checksum, which would hide everything behind it.
func FuzzDecode(f *testing.F) {
	path, _ := saveSample(f, 2)
	good, _ := os.ReadFile(path)
	f.Add(good)
	f.Fuzz(func(t *testing.T, data []byte) {
		r, err := decode(bytes.NewReader(data), int64(len(data)))
		if err != nil {
			return
		}
		_ = r.Fingerprint.differs(&Fingerprint{Start: []float64{1, 1}})
		for array, length := range r.Lengths {
			if err := r.read(make([]float64, length), array, 0); err != nil {
				t.Errorf("array %d of an accepted file: %v", array, err)
			}
		}
	})
}
