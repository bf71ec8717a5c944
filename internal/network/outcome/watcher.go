package outcome

import "time"

const progressEvery = 200 * time.Millisecond

// Watcher follows a run. The slots wait for its functions, which may be nil.
type Watcher struct {
	// OnSlot gets each slot, and must not keep it. An error ends the run.
	OnSlot func(*Slot) error
	// OnProgress gets the result so far, a few times a second.
	OnProgress func(*Result)

	shown time.Time
}

// Observe hands over a slot.
func (w *Watcher) Observe(s *Slot) error {
	if w.OnSlot == nil {
		return nil
	}
	return w.OnSlot(s)
}

// Show hands over the result so far, if it is time to.
func (w *Watcher) Show(result func() *Result) {
	switch {
	case w.OnProgress == nil:
	case w.shown.IsZero():
		w.shown = time.Now()
	case time.Since(w.shown) >= progressEvery:
		w.OnProgress(result())
		w.shown = time.Now()
	}
}

// Feed takes copies of slots from the slot path to one other goroutine.
type Feed struct {
	full, spare chan *Slot
	done        chan struct{}
}

// NewFeed starts a goroutine that calls take with each slot. So many slots can wait for it.
func NewFeed(depth int, take func(*Slot)) *Feed {
	f := &Feed{make(chan *Slot, depth), make(chan *Slot, depth+2), make(chan struct{})}
	go func() {
		defer close(f.done)
		for s := range f.full {
			take(s)
			f.spare <- s
		}
	}()
	return f
}

// Full reports whether Put would wait.
func (f *Feed) Full() bool { return len(f.full) == cap(f.full) }

// Put copies in a slot. Only one goroutine may call it.
func (f *Feed) Put(s *Slot) {
	var copied *Slot
	select {
	case copied = <-f.spare:
	default:
		copied = new(Slot)
	}
	copied.copyFrom(s)
	f.full <- copied
}

// Close waits until all slots have been taken.
func (f *Feed) Close() {
	close(f.full)
	<-f.done
}
