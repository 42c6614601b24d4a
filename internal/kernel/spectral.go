package kernel

import "math"

//go:generate go run -C gen ./spectral

// ProjectedStep sets z to the point within the bounds nearest x - alpha f, after
// cutting each component of alpha f to the radius. x and f must be finite.
func ProjectedStep(z, x, f, lower, upper []float64, alpha, radius float64) {
	n := len(z)
	active.projectedStep(z, x[:n], f[:n], lower[:n], upper[:n], alpha, radius)
}

// A Secant measures a step s = z - x over which a function changes by y = fz - f.
type Secant struct {
	FS, SS float64 // f's and s's
	SY     float64 // s'y; not finite unless all of z, fz, x and f are
	YY     float64 // y'y over the components that moved
	// Squares and Residual are the squared norm and the largest magnitude of the
	// natural residual z - clip(z - fz).
	Squares, Residual float64
	Longest           float64 // the largest |s[i]|
}

// MeasureSecant measures the step from x to z.
func MeasureSecant(z, fz, x, f, lower, upper []float64) (m Secant) {
	n := len(z)
	m.FS, m.SS, m.SY, m.YY, m.Squares, m.Residual, m.Longest = active.secant(z, fz[:n], x[:n], f[:n], lower[:n], upper[:n])
	return m
}

// Add extends m by the measures of further components.
func (m *Secant) Add(more Secant) {
	m.FS, m.SS, m.SY, m.YY, m.Squares = m.FS+more.FS, m.SS+more.SS, m.SY+more.SY, m.YY+more.YY, m.Squares+more.Squares
	m.Residual, m.Longest = max(m.Residual, more.Residual), max(m.Longest, more.Longest)
}

func projectedStepGo(z, x, f, lower, upper []float64, alpha, radius float64) {
	for i := range z {
		z[i] = min(max(x[i]-max(min(alpha*f[i], radius), -radius), lower[i]), upper[i])
	}
}

func secantGo(z, fz, x, f, lower, upper []float64) (fs, ss, sy, yy, squares, residual, longest float64) {
	for i, zi := range z {
		s, y := zi-x[i], fz[i]-f[i]
		fs, ss, sy = fs+f[i]*s, ss+s*s, sy+s*y
		if s != 0 {
			yy += y * y
		}
		r := max(min(fz[i], zi-lower[i]), zi-upper[i])
		squares += r * r
		if math.Abs(r) > residual {
			residual = math.Abs(r)
		}
		if math.Abs(s) > longest {
			longest = math.Abs(s)
		}
	}
	return fs, ss, sy, yy, squares, residual, longest
}
