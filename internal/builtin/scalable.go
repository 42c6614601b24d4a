package builtin

func scalableProblems() []Problem { return nil }
