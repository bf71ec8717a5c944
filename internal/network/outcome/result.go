// Package outcome is what a run measured: slot by slot, and in sum. A [Ledger] makes the sum, and says only
// what is known: a figure that nobody could measure is null, and a bound is labelled a bound.
package outcome

import (
	"encoding/json"
	"math"

	"crnode/internal/network/analysis"
	"crnode/radio"
)

// Result is a run's sum, beside what the theory predicts. Its JSON keys are a contract.
type Result struct {
	Scenario string `json:"scenario"`
	Policy   string `json:"policy"`
	// Radio is what the links used: model, iq for any with samples, mixed, or none.
	Radio       string     `json:"radio"`
	Seed        uint64     `json:"seed"`
	Slots       radio.Slot `json:"slots"`
	SlotSeconds float64    `json:"slot_s,omitempty"`
	Verdict     Verdict    `json:"verdict"`
	Users       []User     `json:"users"`
	Bands       []Band     `json:"bands"`
	Flows       []Flow     `json:"flows,omitempty"`
	// Hosts are there for a scenario with some, if it ran as nodes.
	Hosts []Host `json:"hosts,omitempty"`
}

// Verdict says whether the network carries its loads, by the plan in force and by the queues.
type Verdict string

// The verdicts.
const (
	// Stable: the plan says that the policy carries the loads, and no queue says otherwise.
	Stable Verdict = "stable"
	// Unproven: no queue is seen to grow, but the plan is only a bound, a queue has overflowed, or no link has run.
	Unproven Verdict = "unproven"
	// Growing: queues grow, though the plan did not say that they must.
	Growing Verdict = "growing"
	// Overloaded: the plan says that the loads cannot be carried.
	Overloaded Verdict = "overloaded"
)

// Verdicts lists them.
func Verdicts() []Verdict { return []Verdict{Stable, Unproven, Growing, Overloaded} }

// Sentence explains the verdict. It is empty for a result that was stored without one.
func (v Verdict) Sentence() string {
	return map[Verdict]string{
		Stable:     "Stable: the plan carries the loads, and no queue is seen to grow.",
		Unproven:   "Not proven stable: no queue is seen to grow, but no plan vouches for this run.",
		Growing:    "Not stable: queues grow.",
		Overloaded: "Overloaded: the plan cannot carry the loads.",
	}[v]
}

// User is one link's result. Its rates and predictions are over the slots in which it was present.
type User struct {
	Name         string `json:"name"`
	Radio        string `json:"radio"`
	PresentSlots Count  `json:"present_slots"`
	Counts
	MissedSlots         int64           `json:"missed_slots"`
	HeldBack            int64           `json:"duty_held_slots"`
	Throughput          analysis.Number `json:"throughput"`
	PredictedThroughput analysis.Number `json:"predicted_throughput"`
	// Side says whether the predicted throughput is only a bound.
	Side           analysis.Side   `json:"predicted_throughput_bound,omitempty"`
	MeanDelay      analysis.Number `json:"mean_delay_slots"`
	PredictedDelay analysis.Number `json:"predicted_delay_slots"`
	// Delay is nil in the result of an earlier release.
	Delay *Delays `json:"delay_s,omitempty"`
	// Relays is set for a link that flows may take. What it carries for itself is then its Own, if that is anything.
	Relays     bool  `json:"relays,omitempty"`
	Own        *Flow `json:"own,omitempty"`
	QueueGrows bool  `json:"queue_grows"`
	// Warnings say what keeps the link from working, and what to change.
	Warnings []string `json:"warnings,omitempty"`
}

// UnmarshalJSON implements [json.Unmarshaler]. The first release did not count a link's slots.
func (u *User) UnmarshalJSON(text []byte) error {
	type plain User
	u.PresentSlots = Uncounted
	return json.Unmarshal(text, (*plain)(u))
}

// Prediction is the predicted throughput for a table, marked if it is a bound.
func (u User) Prediction() string {
	if !u.PredictedThroughput.Exists() {
		return u.PredictedThroughput.Text(4)
	}
	return analysis.Mark(u.Side) + u.PredictedThroughput.Text(4)
}

// Band is one band's result.
type Band struct {
	Name string `json:"name"`
	// IdleFraction is over the ObservedSlots. In SensedSlots of those it rests on a device's verdict alone.
	IdleFraction  analysis.Number `json:"idle_fraction"`
	PredictedIdle analysis.Number `json:"predicted_idle_fraction"`
	IdleSide      analysis.Side   `json:"predicted_idle_fraction_bound,omitempty"`
	ObservedSlots int64           `json:"observed_slots"`
	SensedSlots   int64           `json:"sensed_only_slots"`
	// SecondaryCollisions had several secondaries sending, and PrimaryCollisions one beside the primary.
	SecondaryCollisions int64 `json:"secondary_collisions"`
	PrimaryCollisions   Count `json:"primary_collisions"`
	// Hit is PrimaryCollisions over the slots in which the primary sent.
	Hit          analysis.Number `json:"primary_collision_probability"`
	PredictedHit analysis.Number `json:"predicted_primary_collision_probability"`
	HitSide      analysis.Side   `json:"predicted_primary_collision_probability_bound,omitempty"`
	// So many more slots may have had a collision of each kind: a report is missing, or the primary's state.
	SecondaryUnsure int64 `json:"secondary_unsure_slots"`
	PrimaryUnsure   int64 `json:"primary_unsure_slots"`
}

// UnmarshalJSON implements [json.Unmarshaler]. Earlier releases did not predict the hits.
func (b *Band) UnmarshalJSON(text []byte) error {
	type plain Band
	b.PredictedHit = analysis.NoNumber
	return json.Unmarshal(text, (*plain)(b))
}

// Prediction is the predicted idle fraction for a table, marked unless it is exact.
func (b Band) Prediction() string { return analysis.Mark(b.IdleSide) + b.PredictedIdle.Text(4) }

// SecondaryText is the secondary collisions for a table, marked if they are only a bound.
func (b Band) SecondaryText() string { return atLeast(Count(b.SecondaryCollisions), b.SecondaryUnsure) }

// PrimaryText is the same for the primary collisions.
func (b Band) PrimaryText() string { return atLeast(b.PrimaryCollisions, b.PrimaryUnsure) }

func atLeast(count Count, unsure int64) string {
	if count == Uncounted || unsure == 0 {
		return count.String()
	}
	return analysis.Mark(analysis.LowerBound) + count.String()
}

func ratio(part, whole int64) analysis.Number { return analysis.Number(float64(part) / float64(whole)) }

// Total is all users as one: their counts, and the rates of those who were ever present, added up. It has
// no predicted delay. What links relay counts once, from end to end.
func (r *Result) Total() User {
	all := User{Name: "all", Radio: r.Radio, PresentSlots: Uncounted, PredictedDelay: analysis.NoNumber}
	for _, u := range r.endToEnd() {
		all.Counts = all.Plus(1, u.Counts)
		if u.PresentSlots != 0 {
			all.Throughput += u.Throughput
			all.PredictedThroughput += u.PredictedThroughput
			all.Side = analysis.Combine(all.Side, u.Side)
		}
	}
	all.MissedSlots = all.Missed()
	all.MeanDelay = all.DelaySlots.Number() / analysis.Number(all.Delivered)
	return all
}

// AsUser is a flow's figures as far as a link has the same.
func (r *Result) AsUser(f *Flow) User {
	u := User{
		PresentSlots:        Count(r.Slots),
		Counts:              Counts{Arrived: f.Arrived, Delivered: f.Delivered, Queued: f.Queued, Dropped: f.Dropped, Nacks: Uncounted},
		Throughput:          f.Throughput,
		PredictedThroughput: f.PredictedThroughput,
		Side:                f.Side,
		MeanDelay:           f.Delay.Mean / analysis.Number(r.SlotSeconds),
		Delay:               &f.Delay,
	}
	if f.Delivered > 0 {
		u.DelaySlots = Count(math.Round(float64(u.MeanDelay) * float64(f.Delivered)))
	}
	return u
}

// endToEnd is the users, with the flows in the place of the packets that links relay.
func (r *Result) endToEnd() (users []User) {
	asUser := func(f *Flow) User {
		u := r.AsUser(f)
		u.Nacks = 0
		return u
	}
	for i := range r.Flows {
		users = append(users, asUser(&r.Flows[i]))
	}
	for _, u := range r.Users {
		if u.Own != nil {
			users = append(users, asUser(u.Own))
		}
		if u.Relays && (len(r.Flows) > 0 || u.Own != nil) {
			u = User{Counts: Counts{Sent: u.Sent, Nacks: u.Nacks, MissedByCause: u.MissedByCause}}
		}
		users = append(users, u)
	}
	return users
}

// Radios describes what the links used, for a heading.
func (r *Result) Radios() string {
	name := ""
	for _, u := range r.Users {
		switch {
		case u.Radio == "" || u.Radio == Absent.String():
		case u.Radio == Mixed.String() || (name != "" && name != u.Radio):
			return "mixed radios"
		default:
			name = u.Radio
		}
	}
	switch {
	case r.Radio == Absent.String():
		return "no link present"
	case name == "":
		return r.Radio + " radio"
	}
	return name + " radio"
}
