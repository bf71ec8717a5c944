// Package outcome is what a run measured: slot by slot, and in sum.
package outcome

import (
	"math"
	"slices"

	"crnode/internal/network/analysis"
	"crnode/mac"
	"crnode/radio"
)

// Result is a run's sum, beside what the theory predicts. Its JSON keys are a contract.
type Result struct {
	Scenario string     `json:"scenario"`
	Policy   string     `json:"policy"`
	Radio    string     `json:"radio"`
	Seed     uint64     `json:"seed"`
	Slots    radio.Slot `json:"slots"`
	Users    []User     `json:"users"`
	Bands    []Band     `json:"bands"`
}

// Counts is what a sender has counted. Arrived is always Delivered + Queued + Dropped.
type Counts struct {
	Arrived   int64 `json:"arrived"`
	Delivered int64 `json:"delivered"`
	Queued    int64 `json:"queued"`
	Dropped   int64 `json:"dropped"`
	Sent      int64 `json:"sent"`
	Nacks     int64 `json:"nacks"`
	// DelaySlots sums the delays of the delivered packets.
	DelaySlots    int64            `json:"total_delay_slots"`
	MissedByCause map[string]int64 `json:"missed_by_cause"`
}

// CountsOf reads a sender's counts.
func CountsOf(q *mac.Queue, sender *mac.Secondary) Counts {
	s := q.Stats()
	c := Counts{s.Arrived, s.Delivered, s.Queued, s.Dropped, s.Sent, s.Nacks, s.Delay, map[string]int64{}}
	for cause, count := range sender.Misses() {
		c.MissedByCause[cause.String()] = count
	}
	return c
}

// Plus is c + factor·other.
func (c Counts) Plus(factor int64, other Counts) Counts {
	sum := Counts{
		c.Arrived + factor*other.Arrived, c.Delivered + factor*other.Delivered, c.Queued + factor*other.Queued, c.Dropped + factor*other.Dropped,
		c.Sent + factor*other.Sent, c.Nacks + factor*other.Nacks, c.DelaySlots + factor*other.DelaySlots, map[string]int64{},
	}
	for _, cause := range mac.Misses() {
		if n := c.MissedByCause[cause.String()] + factor*other.MissedByCause[cause.String()]; n != 0 {
			sum.MissedByCause[cause.String()] = n
		}
	}
	return sum
}

// User is one link's result.
type User struct {
	Name string `json:"name"`
	Counts
	MissedSlots         int64           `json:"missed_slots"`
	Throughput          analysis.Number `json:"throughput"`
	PredictedThroughput analysis.Number `json:"predicted_throughput"`
	MeanDelay           analysis.Number `json:"mean_delay_slots"`
	PredictedDelay      analysis.Number `json:"predicted_delay_slots"`
}

// Tally counts slots on one band.
type Tally struct {
	// Seen is the slots in which the primary's state was known, and Busy those in which it was on.
	Seen, Busy                             int64
	SecondaryCollisions, PrimaryCollisions int64
}

// Add counts a slot.
func (t *Tally) Add(b BandSlot) {
	if b.Primary != Unknown {
		t.Seen++
	}
	if b.Primary == On {
		t.Busy++
		if b.Senders > 0 {
			t.PrimaryCollisions++
		}
	}
	if b.Senders > 1 {
		t.SecondaryCollisions++
	}
}

// Band is one band's result.
type Band struct {
	Name          string          `json:"name"`
	IdleFraction  analysis.Number `json:"idle_fraction"`
	PredictedIdle analysis.Number `json:"predicted_idle_fraction"`
	// SecondaryCollisions had several secondaries sending, and PrimaryCollisions one beside the primary.
	SecondaryCollisions int64 `json:"secondary_collisions"`
	PrimaryCollisions   int64 `json:"primary_collisions"`
	// Hit is PrimaryCollisions over the slots in which the primary sent.
	Hit analysis.Number `json:"primary_collision_probability"`
}

func ratio(part, whole int64) analysis.Number { return analysis.Number(float64(part) / float64(whole)) }

func newUser(name string, c Counts, slots radio.Slot, throughput, delay float64) User {
	u := User{
		Name: name, Counts: c, Throughput: ratio(c.Delivered, int64(slots)), MeanDelay: ratio(c.DelaySlots, c.Delivered),
		PredictedThroughput: analysis.Number(throughput), PredictedDelay: analysis.Number(delay),
	}
	for _, count := range c.MissedByCause {
		u.MissedSlots += count
	}
	return u
}

// NewResult sums up the first slots of a run.
func NewResult(phases []analysis.Phase, seed uint64, slots radio.Slot, users []Counts, bands []Tally) *Result {
	n, predicted := analysis.PhaseAt(phases, slots-1), analysis.Predict(phases, slots)
	r := &Result{Scenario: n.Name, Policy: n.Scheduler.Policy, Radio: n.Radio.Name(), Seed: seed, Slots: slots}
	for k, counts := range users {
		r.Users = append(r.Users, newUser(n.Users[k].Name, counts, slots, predicted.Throughput[k], predicted.DelaySlots[k]))
	}
	for j, t := range bands {
		r.Bands = append(r.Bands, Band{
			Name: n.Bands[j].Name, IdleFraction: ratio(t.Seen-t.Busy, t.Seen), PredictedIdle: analysis.Number(predicted.Idle[j]),
			SecondaryCollisions: t.SecondaryCollisions, PrimaryCollisions: t.PrimaryCollisions, Hit: ratio(t.PrimaryCollisions, t.Busy),
		})
	}
	return r
}

// Nothing is the result before the first slot.
func Nothing(phases []analysis.Phase, seed uint64) *Result {
	none := Counts{MissedByCause: map[string]int64{}}
	return NewResult(phases, seed, 0, slices.Repeat([]Counts{none}, len(phases[0].Users)), make([]Tally, len(phases[0].Bands)))
}

// Total is all users as one. It has no predicted delay.
func (r *Result) Total() User {
	var counts Counts
	var predicted float64
	for _, u := range r.Users {
		counts, predicted = counts.Plus(1, u.Counts), predicted+float64(u.PredictedThroughput)
	}
	return newUser("all", counts, r.Slots, predicted, math.NaN())
}
