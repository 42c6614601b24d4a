package main

import (
	"context"
	"os"
	"os/signal"
)

// cancelOnSignal returns a context that ends at the first signal to stop.
// Schedulers send several, so later ones are ignored while the result is saved,
// except that a further Ctrl-C ends the process at once.
func cancelOnSignal() context.Context {
	ctx, cancel := context.WithCancel(context.Background())
	signals := make(chan os.Signal, 1)
	signal.Notify(signals, stopSignals()...)
	go func() {
		<-signals
		cancel()
		signal.Reset(os.Interrupt)
	}()
	return ctx
}
