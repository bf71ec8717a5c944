package agent

import (
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"math/rand/v2"

	"crnode/internal/network/outcome"
	"crnode/scheduler"
	"crnode/unit"
)

// ErrReset ends an episode, since the trainer wants another.
var ErrReset = errors.New("the trainer has begun a new episode")

// The orders.
const (
	stepOrder = iota
	resetOrder
	resultOrder
	endOrder
)

// Trainer is the Python package that started us, as the policy. The two are built together, so their channel can be
// one that takes a third of the time that JSON would. After the setup's line, all is little-endian and of one size.
//
// An order is 64-bit words, of which the first is its kind. A step has each user's action next: a band, or the number of
// bands for none. A reset has the episode's seed next. The result so far comes as a line of JSON.
//
// The reply to a step or a reset has:
//
//   - in 64 bits each, the slot to decide, the last slot's [userFacts], and each flow's deliveries;
//   - if it was asked for, in 64 bits each, the [userFacts] of the newest reports, and their ages;
//   - in floats of 32 bits, the views, each user's power, and that of its newest report if those were asked for;
//   - a byte for each band whose primary was on, and one for each whose primary was hit.
type Trainer struct {
	Training
	// Seed is that of the episode that was last asked for.
	Seed uint64
	// Result sums up the episode so far.
	Result func() *outcome.Result

	order, reply    []byte
	views           views
	truth, reported userFacts
	ages, flows     []int
	primaries       []byte
}

// Training describes a trainer.
type Training struct {
	In    io.Reader
	Out   io.Writer
	Setup Setup
	// View is the kind of its views.
	View string
	// Reports asks for each user's newest, beside the truth.
	Reports bool
}

// userFacts are what each user knows of one of its slots. The counts are in this order on the channel.
type userFacts struct {
	executed, verdict, sent, delivered, queued []int
	power                                      []unit.Decibel
}

func newUserFacts(s Setup) userFacts {
	n := len(s.Users)
	f := userFacts{make([]int, n), make([]int, n), make([]int, n), make([]int, n), make([]int, n), make([]unit.Decibel, n)}
	for k := range n {
		f.executed[k], f.power[k] = len(s.Bands), unit.Decibel(math.Inf(-1))
	}
	return f
}

func (f *userFacts) set(o scheduler.Observation, bands int) {
	k := o.User
	f.executed[k], f.verdict[k], f.sent[k] = o.Band, int(o.Verdict), int(bit(o.Sent))
	f.delivered[k], f.queued[k], f.power[k] = o.Acked, o.Backlog, o.Power
	if o.Band == scheduler.NoBand {
		f.executed[k] = bands
	}
}

func (f *userFacts) appendCounts(b []byte) []byte {
	return appendWords(b, f.executed, f.verdict, f.sent, f.delivered, f.queued)
}

func bit(on bool) byte {
	if on {
		return 1
	}
	return 0
}

func appendWords(b []byte, lists ...[]int) []byte {
	for _, list := range lists {
		for _, value := range list {
			b = binary.LittleEndian.AppendUint64(b, uint64(value))
		}
	}
	return b
}

func appendFloats[T float32 | unit.Decibel](b []byte, list []T) []byte {
	for _, value := range list {
		b = binary.LittleEndian.AppendUint32(b, math.Float32bits(float32(value)))
	}
	return b
}

// NewTrainer tells a trainer the setup, and waits until it asks for an episode. It returns [io.EOF] if it never does.
func NewTrainer(c Training) (*Trainer, error) {
	t := &Trainer{Training: c, order: make([]byte, 8*(1+len(c.Setup.Users)))}
	switch err := t.exchange(c.Setup.line()); {
	case errors.Is(err, ErrReset):
		return t, nil
	case err != nil:
		return nil, err
	}
	return nil, errors.New("the first order must begin an episode")
}

// exchange returns once a step has been ordered. At the trainer's end the error is [io.EOF].
func (t *Trainer) exchange(reply []byte) error {
	for {
		if _, err := t.Out.Write(reply); err != nil {
			return err
		}
		if _, err := io.ReadFull(t.In, t.order); err != nil {
			return err
		}
		switch kind := t.word(0); {
		case kind == stepOrder:
			return nil
		case kind == resetOrder:
			return t.reset()
		case kind == endOrder || t.Result == nil:
			return io.EOF
		}
		var err error
		if reply, err = json.Marshal(t.Result()); err != nil {
			return err
		}
		reply = append(reply, '\n')
	}
}

func (t *Trainer) reset() (err error) {
	s := t.Setup
	t.Seed, t.truth, t.reported = t.word(1), newUserFacts(s), newUserFacts(s)
	t.ages, t.flows, t.primaries = make([]int, len(s.Users)), make([]int, len(s.Flows)), make([]byte, 2*len(s.Bands))
	if t.views, err = newViews(t.View, s); err != nil {
		return err
	}
	return ErrReset
}

func (t *Trainer) word(i int) uint64 { return binary.LittleEndian.Uint64(t.order[8*i:]) }

// Decentralised reports whether each user chooses by itself.
func (t *Trainer) Decentralised() bool { return t.View == usersView }

// Watch takes a slot that is over.
func (t *Trainer) Watch(s *outcome.Slot) {
	for k := range s.Users {
		t.truth.set(s.Observation(k), len(s.Bands))
	}
	for j, b := range s.Bands {
		t.primaries[j], t.primaries[len(s.Bands)+j] = bit(b.Met()), bit(b.Hit())
	}
	copy(t.flows, s.Flows)
}

// Decide implements [scheduler.Adaptive].
func (t *Trainer) Decide(dst scheduler.Assignment, s *scheduler.Situation, _ *rand.Rand) error {
	t.views.update(s)
	if t.Reports {
		t.noteReports(s.Observations)
	}
	if err := t.exchange(t.makeReply(s.Slot)); err != nil {
		return err
	}
	for k := range dst {
		if action, none := t.word(1+k), uint64(len(t.Setup.Bands)); action < none {
			dst[k] = int(action)
		} else if action > none {
			return fmt.Errorf("user %d has the action %d", k, action)
		}
	}
	return nil
}

// noteReports relies on virtual time, in which a report of each user comes in every slot once the first has.
func (t *Trainer) noteReports(observations []scheduler.Observation) {
	for _, o := range observations {
		t.reported.set(o, len(t.Setup.Bands))
		t.ages[o.User] = o.Age
	}
}

func (t *Trainer) makeReply(slot int64) []byte {
	b := binary.LittleEndian.AppendUint64(t.reply[:0], uint64(slot))
	b = appendWords(t.truth.appendCounts(b), t.flows)
	if t.Reports {
		b = appendWords(t.reported.appendCounts(b), t.ages)
	}
	for _, v := range t.views {
		b = appendFloats(b, v.values)
	}
	b = appendFloats(b, t.truth.power)
	if t.Reports {
		b = appendFloats(b, t.reported.power)
	}
	b = append(b, t.primaries...)
	t.reply = b
	return b
}
