package outcome

import (
	"fmt"
	"math"
	"slices"

	"crnode/internal/network/analysis"
)

// Notes says in sentences what a reader of the result's tables must know.
func (r *Result) Notes() (notes []string) {
	notef := func(format string, args ...any) { notes = append(notes, fmt.Sprintf(format, args...)) }
	if slices.ContainsFunc(r.Users, func(u User) bool { return u.PresentSlots != Uncounted && u.PresentSlots != Count(r.Slots) }) {
		notef("A link's rates are over the slots in which it was present.")
	}
	marked := slices.ContainsFunc(r.Users, func(u User) bool { return u.Side != analysis.Exact && u.PredictedThroughput.Exists() })
	marked = marked || slices.ContainsFunc(r.Flows, func(f Flow) bool { return f.Side != analysis.Exact })
	if marked || slices.ContainsFunc(r.Bands, func(b Band) bool { return b.IdleSide != analysis.Exact }) {
		notef("A prediction with ≤ or ≥ is only a bound for this policy, and one with ≈ an estimate.")
	}
	for _, u := range r.Users {
		if u.Tunnel != nil {
			notef("%s: %v", u.Name, u.Tunnel)
		}
		// A carrier that is within a part in a million is no news.
		if u.Reception != nil && math.Abs(u.Reception.PPM) >= 1 {
			notef("%s: %v", u.Name, u.Reception)
		}
		if u.HeldBack > 0 {
			notef("%s: held back in %d slots, to keep a duty cycle.", u.Name, u.HeldBack)
		}
		if u.QueueGrows {
			notef("%s: its queue grows.", u.Name)
		}
		for _, warning := range u.Warnings {
			notef("%s: %s.", u.Name, warning)
		}
	}
	for _, f := range r.Flows {
		if f.Dropped > 0 {
			notef("flow %s: dropped %s.", f.Name, f.Causes())
		}
		for _, warning := range f.Warnings {
			notef("flow %s: %s.", f.Name, warning)
		}
	}
	for _, h := range r.Hosts {
		for _, outage := range h.Outages {
			notef("%s: %v.", h.Name, outage)
		}
	}
	for _, b := range r.Bands {
		switch {
		case b.SensedSlots > 0:
			notef("%s: in %d of the %d slots observed, only a detector's verdict tells of its primary.",
				b.Name, b.SensedSlots, b.ObservedSlots)
		case b.ObservedSlots > 0 && b.ObservedSlots < int64(r.Slots):
			notef("%s: its idle fraction is over the %d slots in which its primary was observed.", b.Name, b.ObservedSlots)
		}
	}
	return notes
}
