// Package parallel runs numbered blocks of work on a team of goroutines.
//
// Block boundaries depend on the size of the work alone and partial results
// are combined in block order, so every result has the same bits on any number
// of threads.
package parallel

import (
	"fmt"
	"runtime"
	"runtime/debug"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"
)

// spinTime is how long an idle helper polls before it sleeps. Waking a thread
// costs tens of microseconds, more than many passes of a solver last.
const spinTime = 200 * time.Microsecond

// A Team is the calling goroutine, worker 0, and its helpers. It serves one
// caller at a time, and a block must not call the team that runs it.
// A nil *Team runs everything on the caller, with the same results.
type Team struct {
	queues  []queue
	body    func(worker, block int)
	epoch   atomic.Uint64 // odd while a job is open
	inside  atomic.Int32  // helpers that may be reading body or queues
	asleep  atomic.Int32
	failure atomic.Pointer[Panic]

	helpers *errgroup.Group // nil until the first parallel job
	wake    chan struct{}
	parts   []float64
}

// A queue is one worker's share of the blocks. Shares are contiguous so that
// successive passes find their data in the same core's cache; a worker that
// finishes early takes from the others.
type queue struct {
	next atomic.Int64
	end  int64
	_    [112]byte // a cache line pair of its own
}

// A Panic carries a panic from a block to the goroutine that started the job.
type Panic struct {
	Value any
	Stack []byte
}

func (p *Panic) Error() string { return fmt.Sprintf("panic: %v", p.Value) }

// NewTeam returns a team of the given size. Helpers start on first use.
func NewTeam(threads int) *Team {
	return &Team{queues: make([]queue, max(threads, 1))}
}

// Size returns the number of workers; worker numbers are below it.
func (t *Team) Size() int {
	if t == nil {
		return 1
	}
	return len(t.queues)
}

// Rest ends the helpers. The team stays usable and starts them again if needed.
func (t *Team) Rest() {
	if t == nil || t.helpers == nil {
		return
	}
	close(t.wake)
	_ = t.helpers.Wait() // helpers report through failure, never through an error
	t.helpers = nil
}

// Run calls body once for each block in [0, blocks) and waits for all of them.
// If a block panics, Run panics on the caller once no block is running.
func (t *Team) Run(blocks int, body func(worker, block int)) {
	if t.Size() == 1 || blocks <= 1 {
		for block := range blocks {
			body(0, block)
		}
		return
	}
	t.open(blocks, body)
	t.work(0)
	t.epoch.Add(1)
	for spins := 1; t.inside.Load() != 0; spins++ {
		if spins%1024 == 0 {
			runtime.Gosched()
		}
	}
	t.body = nil
	if p := t.failure.Swap(nil); p != nil {
		panic(p)
	}
}

func (t *Team) open(blocks int, body func(worker, block int)) {
	size := len(t.queues)
	if t.helpers == nil {
		t.helpers, t.wake = new(errgroup.Group), make(chan struct{}, size)
		for worker := 1; worker < size; worker++ {
			t.helpers.Go(func() error { t.help(worker); return nil })
		}
	}
	for w := range t.queues {
		t.queues[w].next.Store(int64(w * blocks / size))
		t.queues[w].end = int64((w + 1) * blocks / size)
	}
	t.body = body
	t.epoch.Add(1)
	for range t.asleep.Load() {
		select {
		case t.wake <- struct{}{}:
		default:
		}
	}
}

// help joins each job once. The caller never waits for a helper that has not
// joined, so a descheduled helper costs nothing.
func (t *Team) help(worker int) {
	for done := uint64(0); t.await(done); {
		t.inside.Add(1)
		if epoch := t.epoch.Load(); epoch%2 == 1 {
			t.work(worker)
			done = epoch
		}
		t.inside.Add(-1)
	}
}

// await blocks until a job other than done is open; false means the team rests.
func (t *Team) await(done uint64) bool {
	ready := func() bool { e := t.epoch.Load(); return e%2 == 1 && e != done }
	for since, spins := time.Now(), 1; !ready(); spins++ {
		if spins%1024 != 0 {
			continue
		}
		if time.Since(since) < spinTime {
			runtime.Gosched()
			continue
		}
		t.asleep.Add(1)
		open := true
		if !ready() {
			_, open = <-t.wake
		}
		t.asleep.Add(-1)
		if !open {
			return false
		}
		since = time.Now()
	}
	return true
}

func (t *Team) work(worker int) {
	defer func() {
		if v := recover(); v != nil {
			t.failure.CompareAndSwap(nil, &Panic{Value: v, Stack: debug.Stack()})
		}
	}()
	for k := range t.queues {
		q := &t.queues[(worker+k)%len(t.queues)]
		for q.next.Load() < q.end && t.failure.Load() == nil {
			if block := q.next.Add(1) - 1; block < q.end {
				t.body(worker, int(block))
			}
		}
	}
}
