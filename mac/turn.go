package mac

import (
	"errors"
	"fmt"
	"slices"

	"crnode/radio"
)

// Turn is what a secondary did in a slot.
type Turn int

// The turns.
const (
	// Missed: see [Secondary.Misses].
	Missed Turn = iota
	// Unassigned: the grant gave no band.
	Unassigned
	// Deferred: the band was busy.
	Deferred
	// Empty: the band was free, and there was nothing to send.
	Empty
	// Sent: the band was free, and a burst went out.
	Sent
)

// Miss is the reason why a secondary could not take part in a slot.
type Miss int

// The causes of missed slots.
const (
	// MissNoGrant: no grant for the slot had arrived.
	MissNoGrant Miss = iota
	// MissLate: the node or its radio was too late for the slot.
	MissLate
	// MissStale: the radio had no fresh samples of the band.
	MissStale
	// MissRadio: the radio failed.
	MissRadio
	// MissClock: the node's clock was not known well enough.
	MissClock
	// MissForbidden: the node's operator does not allow it to send on the band.
	MissForbidden
	// MissNoPeer: the link's other end was not connected.
	MissNoPeer
	// MissNoReport is a scheduler's word for a slot of which the node told it nothing.
	MissNoReport
	// MissDuty: a burst would have broken the duty cycle that the node's operator set.
	MissDuty
	// MissBroken: the burst broke off, or had a gap in it.
	MissBroken
	// MissClash: another link of the node's host had a grant for the same radio.
	MissClash
	// MissPolicyLate, MissPolicyDead and MissPolicyWrong are a scheduler's words for a slot that its policy, another
	// program, did not decide.
	MissPolicyLate
	MissPolicyDead
	MissPolicyWrong
	// MissSensor: a cooperating sensor's report did not come in time, and might have said "busy".
	MissSensor
)

var (
	turnNames = []string{"missed", "unassigned", "deferred", "empty", "sent"}
	missNames = []string{
		"no_grant", "late", "stale_samples", "radio_error", "unsynchronised", "forbidden", "no_peer", "no_report",
		"duty_cycle", "broken_burst",
		"clash", "policy_late", "policy_dead", "policy_wrong", "no_sensor_report",
	}
)

// Misses lists the causes.
func Misses() (all []Miss) {
	for i := range missNames {
		all = append(all, Miss(i))
	}
	return all
}

// MissOf is the cause that a radio's error stands for.
func MissOf(err error) Miss {
	switch {
	case errors.Is(err, radio.ErrLate):
		return MissLate
	case errors.Is(err, radio.ErrStale):
		return MissStale
	case errors.Is(err, radio.ErrNoReport):
		return MissSensor
	case errors.Is(err, radio.ErrDuty):
		return MissDuty
	case errors.Is(err, radio.ErrBroken):
		return MissBroken
	case errors.Is(err, radio.ErrForbidden):
		return MissForbidden
	}
	return MissRadio
}

func (t Turn) String() string { return turnNames[t] }
func (m Miss) String() string { return missNames[m] }

// MarshalText implements [encoding.TextMarshaler].
func (t Turn) MarshalText() ([]byte, error) { return []byte(t.String()), nil }

// MarshalText implements [encoding.TextMarshaler].
func (m Miss) MarshalText() ([]byte, error) { return []byte(m.String()), nil }

// UnmarshalText implements [encoding.TextUnmarshaler].
func (t *Turn) UnmarshalText(text []byte) error { return lookUp((*int)(t), turnNames, text) }

// UnmarshalText implements [encoding.TextUnmarshaler].
func (m *Miss) UnmarshalText(text []byte) error { return lookUp((*int)(m), missNames, text) }

func lookUp(index *int, names []string, text []byte) error {
	i := slices.Index(names, string(text))
	if i < 0 {
		return fmt.Errorf("%q is none of %q", text, names)
	}
	*index = i
	return nil
}
