package agent

import (
	"bufio"
	"cmp"
	"errors"
	"io"
	"math/rand/v2"
	"strconv"

	"crnode/internal/network/outcome"
	"crnode/scheduler"
)

// ErrReset ends an episode, since the trainer wants another.
var ErrReset = errors.New("the trainer has begun a new episode")

// Trainer is the program that started us, as the policy. It is asked as any other is, and is also told at once what
// its last answer delivered, which is its reward.
type Trainer struct {
	// Seed is that of the episode that was last asked for.
	Seed uint64

	answers  *bufio.Scanner
	out      io.Writer
	question []byte
	rewards  []int
}

// NewTrainer tells a trainer the setup, and waits until it asks for an episode. It returns [io.EOF] if it never does.
func NewTrainer(in io.Reader, out io.Writer, s Setup) (*Trainer, error) {
	t := &Trainer{answers: bufio.NewScanner(eager(in)), out: out, rewards: make([]int, len(s.Users))}
	t.answers.Buffer(nil, longestAnswer)
	_, err := t.exchange(s.line())
	if errors.Is(err, ErrReset) {
		return t, nil
	}
	return nil, cmp.Or(err, errors.New(`an episode begins with {"reset":SEED}`))
}

func (t *Trainer) exchange(line []byte) (a answer, err error) {
	clear(t.rewards)
	if _, err := t.out.Write(line); err != nil {
		return a, err
	}
	if !t.answers.Scan() {
		return a, cmp.Or(t.answers.Err(), io.EOF)
	}
	if a, err = parseAnswer(t.answers.Bytes()); err == nil && a.Reset != nil {
		t.Seed, err = *a.Reset, ErrReset
	}
	return a, err
}

// Reward takes a slot that is over.
func (t *Trainer) Reward(s *outcome.Slot) error {
	for k := range s.Users {
		t.rewards[k] += s.Users[k].Delivered
	}
	return nil
}

// Decide implements [scheduler.Adaptive].
func (t *Trainer) Decide(dst scheduler.Assignment, s *scheduler.Situation, _ *rand.Rand) error {
	b := append(appendQuestion(t.question[:0], s), `,"reward":[`...)
	for _, reward := range t.rewards {
		b = append(strconv.AppendInt(b, int64(reward), 10), ',')
	}
	t.question = append(b[:len(b)-1], "]}\n"...)
	a, err := t.exchange(t.question)
	if err != nil {
		return err
	}
	return a.assign(dst, s.Slot, len(s.Problem.Delivery))
}
