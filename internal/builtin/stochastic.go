package builtin

func stochasticProblems() []Problem { return nil }
