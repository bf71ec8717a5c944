// Package control is the websocket protocol between the scheduler and its nodes. docs/protocol.md
// describes it for those who write a node.
package control

import (
	"fmt"
	"time"

	"crnode/internal/network/flow"
	"crnode/internal/network/outcome"
	"crnode/mac"
	"crnode/radio"
	"crnode/sensing"
)

const (
	// Version is the protocol's. Ends of different versions refuse each other.
	Version = 1
	// Revision counts what has been added to the version. Each end gives its own, and is sent only what
	// it knows. The first release gave none, which is 0.
	Revision = 5
	// BurstRevision is the first that knows frame 2, and bursts of several packets.
	BurstRevision = 2
	// MeshRevision is the first that knows clashes, and a datagram between the parts of another.
	MeshRevision = 3
	// RoundsRevision is the first that knows rounds and cooperating sensors.
	RoundsRevision = 4
	// FlowsRevision is the first that relays flows, and plays MGEN scripts.
	FlowsRevision = 5
)

// MaxHorizon is the most slots ahead that a scheduler grants.
const MaxHorizon = 48

// Role is a node's part.
type Role string

// The roles. A primary is named after its band, and a link's ends after their user. A sensor's name is its own.
const (
	Secondary Role = "secondary"
	Receiver  Role = "receiver"
	Primary   Role = "primary"
	Sensor    Role = "sensor"
)

// ParseRole reads a role's name.
func ParseRole(name string) (Role, error) {
	if r := Role(name); r == Secondary || r == Receiver || r == Primary || r == Sensor {
		return r, nil
	}
	return "", fmt.Errorf("there is no role %q: choose secondary, receiver, primary or sensor", name)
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
	Tally     *Tally     `json:"tally,omitempty"`
	// End names the first slot after the run.
	End *Notice `json:"end,omitempty"`
	// Sent is a sender's word that it has used a contested grant, and Lost the scheduler's word to a
	// receiver that the packet met another.
	Sent *Notice `json:"sent,omitempty"`
	Lost *Notice `json:"lost,omitempty"`
	// Progress is a sender's word of where it is in its order, and Heard the scheduler's answer if it asks.
	Progress *Progress `json:"progress,omitempty"`
	Heard    *Heard    `json:"heard,omitempty"`
	// Findings go from a sensor to the scheduler, and on to the senders.
	Findings *Findings `json:"findings,omitempty"`
	// Routes and Notices are for a node's host, and News is from it.
	Routes  *flow.Table   `json:"routes,omitempty"`
	Notices []flow.Notice `json:"notices,omitempty"`
	News    *flow.News    `json:"news,omitempty"`
}

// Challenge opens a connection.
type Challenge struct {
	Version int    `json:"version"`
	Nonce   string `json:"nonce"`
}

// Hello asks for a seat.
type Hello struct {
	Version  int    `json:"version"`
	Revision int    `json:"revision,omitempty"`
	Name     string `json:"name"`
	Role     Role   `json:"role"`
	Nonce    string `json:"nonce"`
	Proof    string `json:"proof"`
	// Life tells one run of a node's process from the next.
	Life uint32 `json:"life"`
	// Process is set by a node that can relay flows. The nodes that have the same can hand each other packets.
	Process uint32 `json:"process,omitempty"`
	// Ideal is set if its radio is on the simulated air and takes no time, so that it keeps time like a node without tx.
	Ideal bool `json:"ideal,omitempty"`
	// UDP is where the node takes datagrams.
	UDP string `json:"udp,omitempty"`
	// Simulated asks the scheduler to stand in for the node's radio.
	Simulated bool `json:"simulated,omitempty"`
	// RX and TX tell that the node has a radio to listen with, and one to send with.
	RX bool `json:"rx,omitempty"`
	TX bool `json:"tx,omitempty"`
}

// Welcome gives a node its seat and the scenario.
type Welcome struct {
	Proof    string `json:"proof"`
	Revision int    `json:"revision,omitempty"`
	// First is the first slot for which the node will get a grant.
	First radio.Slot `json:"first_slot"`
	// Epoch is when slot 0 begins by the scheduler's wall clock.
	Epoch time.Duration `json:"epoch_unix_ns"`
	Setup Setup         `json:"setup"`
}

// Refusal is the last message of a connection that the scheduler ends.
type Refusal struct {
	Reason string `json:"reason"`
	// Taken means that another node has the seat, which may soon be free again.
	Taken bool `json:"taken,omitempty"`
	// Passing means that the cause may go without a change to this node.
	Passing bool `json:"passing,omitempty"`
}

func (r *Refusal) Error() string { return "refused: " + r.Reason }

// Pair tells one end of a link where the other is. Without an address, the other has left.
type Pair struct {
	UDP string `json:"udp,omitempty"`
	// Nonce, with the token, gives the key of their datagrams.
	Nonce string `json:"nonce,omitempty"`
	// Probe asks the end to prove the path, at UDP and at each address in Also.
	Probe bool     `json:"probe,omitempty"`
	Also  []string `json:"also,omitempty"`
}

// Ping asks for the time, and says how the node is.
type Ping struct {
	Number int64 `json:"number"`
	// ClockError is the node's bound on its own, or −1.
	ClockError time.Duration `json:"clock_error_ns"`
	// Pair is the nonce of the node's latest pair, under which it HearsPeer or does not.
	Pair      string `json:"pair,omitempty"`
	HearsPeer bool   `json:"hears_peer,omitempty"`
	// SourceAway is set while its device gives no samples.
	SourceAway bool `json:"source_away,omitempty"`
}

// Pong gives the time since slot 0 began.
type Pong struct {
	Number int64         `json:"number"`
	Time   time.Duration `json:"time_ns"`
	// Epoch takes the place of the welcome's, in a run whose slot 0 has waited for its nodes.
	Epoch time.Duration `json:"epoch_unix_ns,omitempty"`
}

// Notice names a slot.
type Notice struct {
	Slot radio.Slot `json:"slot"`
	// Round is the one after which a sender has sent.
	Round int `json:"round,omitempty"`
}

// Tally is the counts of a node's whole life, apart from any slot.
type Tally struct {
	Counts outcome.Counts `json:"counts"`
	// Final is set when the node ends. It names the first slot in which the node has had no part.
	Final *Notice `json:"final,omitempty"`
}

// Report is a sender's account of one slot.
type Report struct {
	Slot     radio.Slot `json:"slot"`
	Turn     mac.Turn   `json:"turn"`
	Miss     mac.Miss   `json:"miss,omitempty"`
	Acked    bool       `json:"acked,omitempty"`
	Arrivals int        `json:"arrivals"`
	Queued   int        `json:"queued"`
	// Round is that of the last try that it made.
	Round int `json:"round,omitempty"`
	// Delivered is the number of packets that were acknowledged, if it is more than one.
	Delivered int `json:"delivered,omitempty"`
	// Delays are those of the packets that were acknowledged since the last report.
	Delays []radio.Slot `json:"delays,omitempty"`
	// Vote is its own detector's, if sensors cooperate.
	Vote *sensing.Vote `json:"vote,omitempty"`
	// Backlog is the host's, if the node relays flows.
	Backlog *flow.Backlog `json:"backlog,omitempty"`
	// Unsure is set if the node's clock was too poor to be sure of the slot's number.
	Unsure bool `json:"unsure,omitempty"`
	// Power and Threshold are the detector's, over full scale.
	Power     float64 `json:"power,omitempty"`
	Threshold float64 `json:"threshold,omitempty"`
	// Sequence is that of the first packet in the last burst.
	Sequence uint32 `json:"sequence,omitempty"`
	// Levels, if any, are the [outcome.Levels] of the sensing window.
	Levels []byte `json:"levels,omitempty"`
	// Counts are those of the node's whole life.
	Counts *outcome.Counts `json:"counts,omitempty"`
}

// NewReport describes a slot.
func NewReport(slot radio.Slot, u outcome.UserSlot) *Report {
	r := &Report{
		Slot:     slot,
		Turn:     u.Turn,
		Miss:     u.Miss,
		Acked:    u.Delivered > 0,
		Arrivals: u.Arrivals,
		Queued:   u.Queued,
		Round:    u.Round,
	}
	if u.Delivered > 1 {
		r.Delivered = u.Delivered
	}
	if d := u.Decision; d.Power+d.Threshold < 1e300 {
		r.Power, r.Threshold = d.Power, d.Threshold
	}
	return r
}

// Packets is the number that were acknowledged.
func (r *Report) Packets() int {
	if !r.Acked {
		return 0
	}
	return max(1, r.Delivered)
}
