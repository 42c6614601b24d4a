package methods

func (p *sparseLCP) followBarrier() bool { return false }
