package perp

import (
	"math"
	"math/rand/v2"

	"github.com/perp-solver/perp/jac"
)

// A startSampler draws random starts. Start k depends only on the seed, on k and
// on the point that it is drawn around.
type startSampler struct {
	seed   uint64
	bounds func(i int) (lower, upper float64)
	// given is the largest entry of the user's start, and scale that of the first answer too.
	given, scale float64
}

func newStartSampler(problem Problem, t task, start []float64, seed uint64) *startSampler {
	s := &startSampler{seed: seed, given: largestEntry(start)}
	s.bounds = func(int) (float64, float64) { return math.Inf(-1), math.Inf(1) }
	switch problem.(type) {
	case SLCP, *SLCP:
		s.bounds = new(jac.Box).Bounds
	}
	if box, ok := t.(*boxTask); ok {
		s.bounds = box.box.Bounds
	}
	return s
}

func largestEntry(x []float64) (largest float64) {
	for _, xi := range x {
		largest = max(largest, finiteOrZero(math.Abs(xi)))
	}
	return largest
}

// rescale takes the problem's scale from the end of the first start. A point
// near zero says nothing about it.
func (s *startSampler) rescale(first *Result) {
	const negligible = 1e-6
	if s.scale = max(s.given, largestEntry(first.X)); s.scale < negligible {
		s.scale = 1
	}
}

// draw sets x to start k. Starts alternate between the neighbourhood of centre,
// each entry moved in proportion to its own size, and the whole region.
func (s *startSampler) draw(x []float64, k int, centre []float64) {
	random := rand.New(rand.NewPCG(s.seed, uint64(k)*0x9e3779b97f4a7c15)) // the golden ratio spreads the streams
	between := func(lo, hi float64) float64 { return lo * math.Pow(hi/lo, random.Float64()) }
	near, radius := k%2 == 0, 2*s.scale
	switch {
	case near:
		radius = between(0.05, 2)
	case k%4 == 3: // the first answer may mislead, so vary the scale, down to that of the start or 1
		radius = between(min(s.scale, max(s.given, 1))/2, 10*max(s.scale, 1))
	}
	for i := range x {
		lower, upper := s.bounds(i)
		middle, reach := min(max(0, lower), upper), radius
		if near {
			middle, reach = centre[i], radius*max(math.Abs(centre[i]), s.scale/100)
		} else if width := upper - lower; k%4 == 1 && width <= 1e4*s.scale { // wider bounds only stand for infinity
			reach = width
		}
		from, to := max(lower, middle-reach, -math.MaxFloat64/2), min(upper, middle+reach, math.MaxFloat64/2)
		x[i] = min(max(from+(to-from)*random.Float64(), lower), upper)
	}
}
