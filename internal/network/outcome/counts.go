package outcome

import (
	"cmp"
	"encoding/json"
	"fmt"
	"slices"
	"strconv"

	"crnode/internal/network/analysis"
	"crnode/mac"
)

// Count is a number of events, or [Uncounted].
type Count int64

// Uncounted stands for a count that nobody could make. It is null in JSON, and a dash in a table.
const Uncounted Count = -1

func (c Count) String() string {
	if c == Uncounted {
		return "-"
	}
	return strconv.FormatInt(int64(c), 10)
}

// Number is the count, or NaN.
func (c Count) Number() analysis.Number {
	if c == Uncounted {
		return analysis.NoNumber
	}
	return analysis.Number(c)
}

// MarshalJSON implements [json.Marshaler].
func (c Count) MarshalJSON() ([]byte, error) {
	if c == Uncounted {
		return []byte("null"), nil
	}
	return []byte(c.String()), nil
}

// UnmarshalJSON implements [json.Unmarshaler].
func (c *Count) UnmarshalJSON(text []byte) error {
	*c = Uncounted // which null leaves as it is
	return json.Unmarshal(text, (*int64)(c))
}

func (c Count) plus(factor int64, other Count) Count {
	if c == Uncounted || other == Uncounted {
		return Uncounted
	}
	return max(0, c+Count(factor)*other)
}

// Counts is what a node has counted. For a sender, Arrived is always Delivered + Queued + Dropped.
type Counts struct {
	Arrived   int64 `json:"arrived"`
	Delivered int64 `json:"delivered"`
	Queued    int64 `json:"queued"`
	Dropped   int64 `json:"dropped"`
	// Withdrawn packets of a flow were queued for the link, and went another way or were dropped by the host. They are in no
	// other count.
	Withdrawn int64 `json:"withdrawn,omitempty"`
	Sent      int64 `json:"sent"`
	Nacks     Count `json:"nacks"`
	// DelaySlots sums the delays of the delivered packets.
	DelaySlots    Count            `json:"total_delay_slots"`
	MissedByCause map[string]int64 `json:"missed_by_cause"`
	// Tunnel is there for a node that carries user traffic.
	Tunnel *Datagrams `json:"tunnel,omitempty"`
	// Reception is there for a receiver that has heard its link in samples. A sum has none.
	Reception *Reception `json:"reception,omitempty"`
}

// Datagrams counts user traffic. Offered is always Packed + Waiting + Overdue + Overflowed + Abandoned.
type Datagrams struct {
	Offered int64 `json:"offered"`
	Packed  int64 `json:"packed"`
	Waiting int64 `json:"waiting"`
	// Overdue ones waited longer than they may, Overflowed ones found no room, and Abandoned ones were
	// waiting when their sender ended.
	Overdue    int64 `json:"overdue"`
	Overflowed int64 `json:"overflowed"`
	Abandoned  int64 `json:"abandoned"`
	// Undelivered ones were cut in two by a restart, or refused by where the receiver was to send them.
	Undelivered int64 `json:"undelivered"`
}

// Lost is the number of datagrams that the tunnel dropped, for any cause.
func (d *Datagrams) Lost() int64 { return d.Overdue + d.Overflowed + d.Abandoned + d.Undelivered }

func (d *Datagrams) String() string {
	text := fmt.Sprintf("Of %d datagrams, %d were packed, %d still waited, %d waited too long and %d found no room.",
		d.Offered, d.Packed, d.Waiting, d.Overdue, d.Overflowed)
	if d.Abandoned > 0 {
		text += fmt.Sprintf(" %d were lost with a sender that restarted.", d.Abandoned)
	}
	if d.Undelivered > 0 {
		text += fmt.Sprintf(" The receiver could not pass on %d.", d.Undelivered)
	}
	return text
}

// Plus is d + factor·other. Either may be nil, and the sum is if both are.
func (d *Datagrams) Plus(factor int64, other *Datagrams) *Datagrams {
	if d == nil && other == nil {
		return nil
	}
	a, b := cmp.Or(d, &Datagrams{}), cmp.Or(other, &Datagrams{})
	return &Datagrams{
		Offered:     a.Offered + factor*b.Offered,
		Packed:      a.Packed + factor*b.Packed,
		Waiting:     a.Waiting + factor*b.Waiting,
		Overdue:     a.Overdue + factor*b.Overdue,
		Overflowed:  a.Overflowed + factor*b.Overflowed,
		Abandoned:   a.Abandoned + factor*b.Abandoned,
		Undelivered: a.Undelivered + factor*b.Undelivered,
	}
}

// Plus is c + factor·other.
func (c Counts) Plus(factor int64, other Counts) Counts {
	sum := Counts{
		Arrived:       c.Arrived + factor*other.Arrived,
		Delivered:     c.Delivered + factor*other.Delivered,
		Queued:        c.Queued + factor*other.Queued,
		Dropped:       c.Dropped + factor*other.Dropped,
		Withdrawn:     c.Withdrawn + factor*other.Withdrawn,
		Sent:          c.Sent + factor*other.Sent,
		Nacks:         c.Nacks.plus(factor, other.Nacks),
		DelaySlots:    c.DelaySlots.plus(factor, other.DelaySlots),
		MissedByCause: map[string]int64{},
		Tunnel:        c.Tunnel.Plus(factor, other.Tunnel),
	}
	for _, cause := range mac.Misses() {
		if n := c.MissedByCause[cause.String()] + factor*other.MissedByCause[cause.String()]; n != 0 {
			sum.MissedByCause[cause.String()] = n
		}
	}
	return sum
}

// Missed is the number of slots missed, for any cause.
func (c Counts) Missed() (slots int64) {
	for _, n := range c.MissedByCause {
		slots += n
	}
	return slots
}

// Plausible reports whether a node can have counted this.
func (c Counts) Plausible() bool {
	const most = 1 << 53
	all := []int64{c.Arrived, c.Delivered, c.Queued, c.Dropped, c.Withdrawn, c.Sent}
	for _, n := range []Count{c.Nacks, c.DelaySlots} {
		if n != Uncounted {
			all = append(all, int64(n))
		}
	}
	for _, n := range c.MissedByCause {
		all = append(all, n)
	}
	if d := c.Tunnel; d != nil {
		all = append(all, d.Offered, d.Packed, d.Waiting, d.Overdue, d.Overflowed, d.Abandoned, d.Undelivered)
	}
	if c.Reception != nil && !c.Reception.plausible() {
		return false
	}
	return slices.Min(all) >= 0 && slices.Max(all) < most && c.Arrived == c.Delivered+c.Queued+c.Dropped
}

// events never falls in a node's life, so it tells which of two counts is the later.
func (c Counts) events() int64 {
	events := c.Arrived + 2*c.Withdrawn + c.Delivered + c.Sent + max(0, int64(c.Nacks)) + c.Missed()
	if d := c.Tunnel; d != nil {
		// What waits may leave by another link.
		events += d.Packed + d.Lost()
	}
	return events
}

// lives sums what the processes that held one seat counted in this run.
type lives struct {
	life    uint32
	started bool
	// earlier is the sum of the lives before, and first and latest are the present one's counts.
	earlier, first, latest Counts
	// lost are the packets that earlier lives had waiting.
	lost int64
}

// book takes a life's counts so far, and reports whether they are its latest. What the first of them holds
// was done before this run, and is left out, but for what still waits.
func (l *lives) book(life uint32, c Counts) bool {
	if l.started && life == l.life {
		if c.events() < l.latest.events() {
			return false
		}
		l.latest = c
		return true
	}
	// What the last life had waiting is lost with it.
	l.earlier = l.sum()
	l.lost += l.earlier.Queued
	l.earlier.Dropped, l.earlier.Queued = l.earlier.Dropped+l.earlier.Queued, 0
	if d := l.earlier.Tunnel; d != nil {
		d.Abandoned, d.Waiting = d.Abandoned+d.Waiting, 0
	}
	l.life, l.started, l.latest, l.first = life, true, c, c.Plus(1, Counts{})
	l.first.Arrived, l.first.Queued = c.Arrived-c.Queued, 0
	if d := l.first.Tunnel; d != nil {
		d.Offered, d.Waiting = d.Offered-d.Waiting, 0
	}
	return true
}

func (l *lives) sum() Counts { return l.earlier.Plus(1, l.latest.Plus(-1, l.first)) }

// overflowed is the number of packets that found the queue full.
func (l *lives) overflowed() int64 {
	return l.earlier.Dropped + l.latest.Dropped - l.first.Dropped - l.lost
}
