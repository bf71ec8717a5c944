package testbed

import (
	"math"

	"crnode/internal/analysis"
	"crnode/radio"
)

// Result is what a run measured, beside what the theory predicts. Its JSON keys are a contract.
type Result struct {
	Scenario string       `json:"scenario"`
	Policy   string       `json:"policy"`
	Radio    string       `json:"radio"`
	Seed     uint64       `json:"seed"`
	Slots    radio.Slot   `json:"slots"`
	Users    []UserResult `json:"users"`
	Bands    []BandResult `json:"bands"`
}

// UserResult is one link's counts. Arrived is always Delivered + Queued + Dropped.
type UserResult struct {
	Name      string `json:"name"`
	Arrived   int64  `json:"arrived"`
	Delivered int64  `json:"delivered"`
	Queued    int64  `json:"queued"`
	Dropped   int64  `json:"dropped"`
	Sent      int64  `json:"sent"`
	Nacks     int64  `json:"nacks"`

	Throughput          analysis.Number `json:"throughput"`
	PredictedThroughput analysis.Number `json:"predicted_throughput"`
	MeanDelay           analysis.Number `json:"mean_delay_slots"`
	PredictedDelay      analysis.Number `json:"predicted_delay_slots"`

	MissedSlots   int64            `json:"missed_slots"`
	MissedByCause map[string]int64 `json:"missed_by_cause"`
}

// BandResult counts slots on one band.
type BandResult struct {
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

func (t *testbed) result() *Result {
	r := &Result{Scenario: t.now.Name, Policy: t.now.Scheduler.Policy, Radio: t.now.Radio.Name(), Seed: t.Seed, Slots: t.slots}
	predicted, slots := analysis.Predict(t.Phases, t.slots), int64(t.slots)
	for k, u := range t.users {
		s := u.queue.Stats()
		result := UserResult{
			Name: t.now.Users[k].Name, Arrived: s.Arrived, Delivered: s.Delivered, Queued: s.Queued, Dropped: s.Dropped,
			Sent: s.Sent, Nacks: s.Nacks, Throughput: ratio(s.Delivered, slots), MeanDelay: ratio(s.Delay, s.Delivered),
			PredictedThroughput: analysis.Number(predicted.Throughput[k]), PredictedDelay: analysis.Number(predicted.DelaySlots[k]),
			MissedByCause: map[string]int64{},
		}
		for cause, count := range u.sender.Misses() {
			result.MissedByCause[cause.String()] = count
			result.MissedSlots += count
		}
		r.Users = append(r.Users, result)
	}
	for j, o := range t.owners {
		r.Bands = append(r.Bands, BandResult{
			Name: t.now.Bands[j].Name, IdleFraction: ratio(slots-o.busy, slots), PredictedIdle: analysis.Number(predicted.Idle[j]),
			SecondaryCollisions: o.secondaryCollisions, PrimaryCollisions: o.primaryCollisions, Hit: ratio(o.primaryCollisions, o.busy),
		})
	}
	return r
}

// Total is all users as one. It has no predicted delay.
func (r *Result) Total() UserResult {
	all := UserResult{Name: "all", PredictedDelay: analysis.Number(math.NaN()), MissedByCause: map[string]int64{}}
	for _, u := range r.Users {
		all.Arrived += u.Arrived
		all.Delivered += u.Delivered
		all.Queued += u.Queued
		all.Dropped += u.Dropped
		all.Sent += u.Sent
		all.Nacks += u.Nacks
		all.MissedSlots += u.MissedSlots
		all.Throughput += u.Throughput
		all.PredictedThroughput += u.PredictedThroughput
		if u.Delivered > 0 {
			all.MeanDelay += u.MeanDelay * analysis.Number(u.Delivered)
		}
		for cause, count := range u.MissedByCause {
			all.MissedByCause[cause] += count
		}
	}
	all.MeanDelay /= analysis.Number(all.Delivered)
	return all
}
