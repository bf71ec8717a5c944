package agent

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"math/rand/v2"

	"crnode/internal/network/outcome"
	"crnode/scheduler"
)

// ErrReset ends an episode, since the trainer wants another.
var ErrReset = errors.New("the trainer has begun a new episode")

// Trainer is the Python package that started us, as the policy. The two are built together, so their channel can be
// one that takes a third of the time that JSON would. After the setup's line, all is little-endian and of one size:
//
//   - An order is 64-bit words. The first is 1 to begin an episode, whose seed is the second. Or it is 0, and each user's
//     action follows: a band, or the number of bands for none.
//   - A reply is the slot to decide and the packets that each user has delivered since the last, in 64 bits each, and
//     then the views in floats of 32.
type Trainer struct {
	// Seed is that of the episode that was last asked for.
	Seed uint64

	setup        Setup
	kind         string
	in           io.Reader
	out          io.Writer
	order, reply []byte
	views        views
	rewards      []int
}

// NewTrainer tells a trainer the setup, and waits until it asks for an episode. It returns [io.EOF] if it never does.
// kind is that of its views.
func NewTrainer(in io.Reader, out io.Writer, s Setup, kind string) (*Trainer, error) {
	t := &Trainer{setup: s, kind: kind, in: in, out: out, order: make([]byte, 8*(1+len(s.Users))), rewards: make([]int, len(s.Users))}
	switch err := t.exchange(s.line()); {
	case errors.Is(err, ErrReset):
		return t, nil
	case err != nil:
		return nil, err
	}
	return nil, errors.New("the first order must begin an episode")
}

func (t *Trainer) exchange(reply []byte) (err error) {
	clear(t.rewards)
	if _, err := t.out.Write(reply); err != nil {
		return err
	}
	if _, err := io.ReadFull(t.in, t.order); err != nil || t.word(0) == 0 {
		return err
	}
	t.Seed = t.word(1)
	if t.views, err = newViews(t.kind, t.setup); err != nil {
		return err
	}
	return ErrReset
}

func (t *Trainer) word(i int) uint64 { return binary.LittleEndian.Uint64(t.order[8*i:]) }

// Decentralised reports whether each user chooses by itself.
func (t *Trainer) Decentralised() bool { return t.kind == usersView }

// Reward takes a slot that is over.
func (t *Trainer) Reward(s *outcome.Slot) error {
	for k := range s.Users {
		t.rewards[k] += s.Users[k].Delivered
	}
	return nil
}

// Decide implements [scheduler.Adaptive].
func (t *Trainer) Decide(dst scheduler.Assignment, s *scheduler.Situation, _ *rand.Rand) error {
	t.views.update(s)
	t.reply = binary.LittleEndian.AppendUint64(t.reply[:0], uint64(s.Slot))
	for _, reward := range t.rewards {
		t.reply = binary.LittleEndian.AppendUint64(t.reply, uint64(reward))
	}
	for _, v := range t.views {
		for _, value := range v.values {
			t.reply = binary.LittleEndian.AppendUint32(t.reply, math.Float32bits(value))
		}
	}
	if err := t.exchange(t.reply); err != nil {
		return err
	}
	for k := range dst {
		if action, none := t.word(1+k), uint64(len(t.setup.Bands)); action < none {
			dst[k] = int(action)
		} else if action > none {
			return fmt.Errorf("user %d has the action %d", k, action)
		}
	}
	return nil
}
