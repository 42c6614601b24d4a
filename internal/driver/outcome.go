package driver

// A Stop is a method's reason for ending. It is a claim, not a verdict: the
// root package judges the returned point for itself.
type Stop int

// The reasons for ending.
const (
	Continue       Stop = iota // no reason to stop
	Converged                  // the method's own test of a solution holds
	Stationary                 // the merit is stationary, and not zero
	Infeasible                 // Outcome.Certificate shows that no solution exists
	Stalled                    // no acceptable step, or too little progress
	Failed                     // the method cannot go on, as where F is undefined at the start
	IterationLimit             // the stage's or the user's limit
	TimeLimit                  // the context's deadline
	Interrupted                // the context's cancellation
)

// An Outcome is how a method ended. The method leaves its best point in the x
// that it was given.
type Outcome struct {
	Stop  Stop
	Merit float64 // the minimised function at x
	// Note gives the cause of a failure and what to try, as a clause for the user.
	Note string
	// Tol, if positive, is the residual that a published stopping test implies.
	Tol float64
	// Certificate is a Farkas vector of the problem as given.
	Certificate []float64
}
