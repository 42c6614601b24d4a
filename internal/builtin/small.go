package builtin

func smallProblems() []Problem { return nil }
