// Package control is the websocket protocol between the scheduler and its nodes. docs/protocol.md
// describes it for those who write a node.
package control

import (
	"errors"
	"fmt"
	"time"

	"crnode/internal/network/outcome"
	"crnode/internal/network/traffic"
	"crnode/mac"
	"crnode/radio"
	"crnode/radio/sdr"
	"crnode/unit"
)

// Version is the protocol's.
const Version = 1

// MaxHorizon is the most slots ahead that a scheduler grants.
const MaxHorizon = 48

// Role is a node's part.
type Role string

// The roles. A primary is named after its band, and the others after their user.
const (
	Secondary Role = "secondary"
	Receiver  Role = "receiver"
	Primary   Role = "primary"
)

// ParseRole reads a role's name.
func ParseRole(name string) (Role, error) {
	if r := Role(name); r == Secondary || r == Receiver || r == Primary {
		return r, nil
	}
	return "", fmt.Errorf("there is no role %q: choose secondary, receiver or primary", name)
}

// Message has exactly one field set.
type Message struct {
	Challenge *Challenge `json:"challenge,omitempty"`
	Hello     *Hello     `json:"hello,omitempty"`
	Welcome   *Welcome   `json:"welcome,omitempty"`
	Refuse    *Refusal   `json:"refuse,omitempty"`
	Pair      *Pair      `json:"pair,omitempty"`
	Ping      *Ping      `json:"ping,omitempty"`
	Pong      *Pong      `json:"pong,omitempty"`
	Grant     *Grant     `json:"grant,omitempty"`
	Report    *Report    `json:"report,omitempty"`
}

// Challenge opens a connection.
type Challenge struct {
	Version int    `json:"version"`
	Nonce   string `json:"nonce"`
}

// Hello asks for a seat.
type Hello struct {
	Version int    `json:"version"`
	Name    string `json:"name"`
	Role    Role   `json:"role"`
	Nonce   string `json:"nonce"`
	Proof   string `json:"proof"`
	// Life tells one run of a node's process from the next.
	Life uint32 `json:"life"`
	// UDP is where the node takes datagrams.
	UDP string `json:"udp,omitempty"`
	// Simulated asks the scheduler to stand in for the node's radio.
	Simulated bool `json:"simulated,omitempty"`
}

// Welcome gives a node its seat and the scenario.
type Welcome struct {
	Proof string `json:"proof"`
	// Epoch is when slot 0 begins by the scheduler's wall clock.
	Epoch time.Duration `json:"epoch_unix_ns"`
	Setup Setup         `json:"setup"`
}

// Setup is what a node needs of the scenario.
type Setup struct {
	Name string `json:"name"`
	// Link counts the users from 0, and then the bands' primaries.
	Link       int           `json:"link"`
	Seed       uint64        `json:"seed"`
	Duration   time.Duration `json:"duration_ns"`
	Sensing    time.Duration `json:"sensing_ns"`
	Guard      time.Duration `json:"guard_ns"`
	PacketBits int           `json:"packet_bits"`
	QueueLimit int           `json:"queue_limit"`
	// ArrivalRate is the load until a grant gives another.
	ArrivalRate float64         `json:"arrival_rate"`
	Traffic     traffic.Pattern `json:"traffic"`
	// SampleRate is zero if the scenario does not place its bands, so that no device can serve it.
	SampleRate unit.Hertz    `json:"sample_rate_hz"`
	Retune     time.Duration `json:"retune_ns"`
	Bands      []Band        `json:"bands"`
}

// Band is a band and how to sense it.
type Band struct {
	Name       string     `json:"name"`
	Frequency  unit.Hertz `json:"frequency_hz"`
	Width      unit.Hertz `json:"bandwidth_hz"`
	Center     unit.Hertz `json:"center_hz"`
	FalseAlarm float64    `json:"false_alarm"`
}

// Timing is the slot's layout.
func (s Setup) Timing() mac.Timing {
	return mac.Timing{Duration: s.Duration, Sensing: s.Sensing, Guard: s.Guard, PacketBits: s.PacketBits}
}

// Layout is the bands in their captures.
func (s Setup) Layout() sdr.Layout {
	l := sdr.Layout{Rate: s.SampleRate}
	for _, b := range s.Bands {
		l.Bands = append(l.Bands, sdr.Band{Frequency: b.Frequency, Width: b.Width, Center: b.Center})
	}
	return l
}

// Validate reports a setup that no scenario gives.
func (s Setup) Validate() error {
	const mostBits = 1 << 20
	if s.Link < 0 || s.PacketBits > mostBits || len(s.Bands) == 0 || (s.Traffic.Trace != nil && !s.Traffic.Trace.Valid()) {
		return errors.New("the scheduler's scenario makes no sense")
	}
	return s.Timing().Validate()
}

// Refusal is the last message of a connection that the scheduler ends.
type Refusal struct {
	Reason string `json:"reason"`
	// Taken means that another node has the seat, which may soon be free again.
	Taken bool `json:"taken,omitempty"`
}

func (r *Refusal) Error() string { return "refused: " + r.Reason }

// Pair tells one end of a link where the other is. Without an address, the other has left.
type Pair struct {
	UDP string `json:"udp,omitempty"`
	// Nonce, with the token, gives the key of their datagrams.
	Nonce string `json:"nonce,omitempty"`
}

// Ping asks for the time.
type Ping struct {
	Number int64 `json:"number"`
	// ClockError is the node's bound on its own, or −1.
	ClockError time.Duration `json:"clock_error_ns"`
}

// Pong gives the time since slot 0 began.
type Pong struct {
	Number int64         `json:"number"`
	Time   time.Duration `json:"time_ns"`
}

// Grant gives a node one band for one slot, or −1.
type Grant struct {
	Slot    radio.Slot    `json:"slot"`
	Band    int           `json:"band"`
	Sensing time.Duration `json:"sensing_ns"`
	// ArrivalRate is a secondary's load from this slot on.
	ArrivalRate float64 `json:"arrival_rate,omitempty"`
	// Busy and Lost are for a simulated radio: what it senses, and that its packet fades.
	Busy bool `json:"busy,omitempty"`
	Lost bool `json:"lost,omitempty"`
}

// Report is a secondary's account of one slot.
type Report struct {
	Slot     radio.Slot `json:"slot"`
	Turn     mac.Turn   `json:"turn"`
	Miss     mac.Miss   `json:"miss,omitempty"`
	Acked    bool       `json:"acked,omitempty"`
	Arrivals int        `json:"arrivals"`
	Queued   int        `json:"queued"`
	// Power and Threshold are the detector's, over full scale.
	Power     float64 `json:"power,omitempty"`
	Threshold float64 `json:"threshold,omitempty"`
	// Sequence is that of the last frame that was sent.
	Sequence uint32 `json:"sequence,omitempty"`
	// Levels, if any, are the [outcome.Levels] of the sensing window.
	Levels []byte `json:"levels,omitempty"`
	// Counts are those of the node's whole life.
	Counts *outcome.Counts `json:"counts,omitempty"`
}

// NewReport describes a slot.
func NewReport(slot radio.Slot, u outcome.UserSlot) *Report {
	r := &Report{Slot: slot, Turn: u.Turn, Miss: u.Miss, Acked: u.Acked, Arrivals: u.Arrivals, Queued: u.Queued}
	if d := u.Decision; d.Power+d.Threshold < 1e300 {
		r.Power, r.Threshold = d.Power, d.Threshold
	}
	return r
}
