package perp

func (env *environment) checkMemory(Problem) error { return nil }
