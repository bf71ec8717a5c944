package agent

import (
	"bytes"
	"context"
	"math/rand/v2"
	"sync"
	"time"

	"crnode/internal/hub/planner"
	"crnode/mac"
	"crnode/scheduler"
)

// askAgain is how long a question may go unanswered before the program is taken to have skipped it.
const askAgain = time.Second

// Remote is a program as a [planner.Remote], for real time. It has one question at a time, so a slow program is
// always asked about the slot at hand, and never falls behind.
type Remote struct {
	*Program
	questions chan []byte
	working   sync.WaitGroup

	mu sync.Mutex
	// The question about a slot was asked at a time. It is open until its reply has come, which closes answered.
	slot     int64
	asked    time.Time
	open     bool
	answered chan struct{}
	reply    answer
	wrong    error
	dead     bool
	// told are the causes of silence that the log has had.
	told map[mac.Miss]bool
}

// StartRemote is [Command.Start] for real time. ctx bounds only the start.
func (c Command) StartRemote(ctx context.Context, s Setup) (*Remote, error) {
	p, err := c.Start(ctx, s)
	if err != nil {
		return nil, err
	}
	p.release()
	r := &Remote{Program: p, questions: make(chan []byte, 1), slot: -1, told: map[mac.Miss]bool{}}
	r.working.Go(func() {
		for question := range r.questions {
			_, _ = r.input.Write(question)
		}
	})
	r.working.Go(r.listen)
	return r, nil
}

func (r *Remote) listen() {
	for dead := false; !dead; {
		line, err := r.read()
		var a answer
		if dead = err != nil; !dead {
			a, err = parseAnswer(line)
		}
		r.mu.Lock()
		stale := err == nil && a.Slot != nil && *a.Slot >= 0 && *a.Slot < r.slot
		if dead || (r.open && !stale) {
			r.reply, r.wrong, r.dead = a, err, dead
		}
		if r.open && !stale {
			r.open = false
			close(r.answered)
		}
		r.mu.Unlock()
	}
}

// Ask implements [planner.Remote].
func (r *Remote) Ask(s *scheduler.Situation) <-chan struct{} {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.dead || len(r.questions) > 0 || (r.open && time.Since(r.asked) < askAgain) {
		return nil
	}
	r.slot, r.asked, r.open, r.answered = s.Slot, time.Now(), true, make(chan struct{})
	r.question = appendQuestion(r.question[:0], s, r.views)
	r.questions <- bytes.Clone(r.question)
	return r.answered
}

// Decide implements [planner.Remote].
func (r *Remote) Decide(dst scheduler.Assignment, s *scheduler.Situation, _ *rand.Rand) error {
	r.mu.Lock()
	defer r.mu.Unlock()
	switch {
	case r.dead:
		return r.silence(mac.MissPolicyDead, s.Slot, r.wrong.Error())
	case r.open || r.slot != s.Slot:
		return r.silence(mac.MissPolicyLate, s.Slot, "its answer was late: make it faster, or the slot longer")
	case r.wrong == nil:
		r.wrong = r.reply.assign(dst, s.Slot, len(s.Problem.Delivery))
	}
	if r.wrong != nil {
		return r.silence(mac.MissPolicyWrong, s.Slot, r.wrong.Error())
	}
	return nil
}

// silence logs each cause the first time.
func (r *Remote) silence(cause mac.Miss, slot int64, why string) error {
	if !r.told[cause] {
		r.told[cause] = true
		r.Log.Warn("the policy's program leaves slots silent", "counted_as", cause, "from_slot", slot, "cause", why)
	}
	return planner.Silence{Cause: cause}
}

// Close is the [Program]'s.
func (r *Remote) Close() {
	close(r.questions)
	r.Program.Close()
	r.working.Wait()
}
