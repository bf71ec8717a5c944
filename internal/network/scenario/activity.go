package scenario

import (
	"time"

	"crnode/unit"
)

// shortestSpell, as a share of the slot, bounds how often an unslotted primary can come and go in one.
const shortestSpell = 0.01

var (
	// activityKeys are the ways in which a band's owner can use it, but for a recording.
	activityKeys  = []string{"availability", "primary", "markov", "on_off", "occupancy", "hopping", "jammer"}
	primaryKeys   = []string{"arrival_rate", "snr_db"}
	markovKeys    = []string{"stay_free", "become_free"}
	onOffKeys     = []string{"mean_idle", "mean_busy"}
	occupancyKeys = []string{"file", "threshold_db", "column", "busy_value"}
)

// Activity is how a band's owner uses it. At most one of the pointers is set; without any it is by Availability.
type Activity struct {
	Availability float64
	Primary      *Primary
	Markov       *Markov
	OnOff        *OnOff
	Occupancy    *Occupancy
	Recording    *Recording
	Roaming      *Roaming
}

// Independent reports whether the band is busy independently in each slot.
func (a Activity) Independent() bool { return a == Activity{Availability: a.Availability} }

// Coupled reports whether the band's state may tell of another's, as with those that were measured together.
func (a Activity) Coupled() bool { return a.Occupancy != nil || a.Recording != nil || a.Roaming != nil }

// Primary is a licensed user with a queue.
type Primary struct {
	ArrivalRate float64
	// SNR is not set if the band has a receiver.
	SNR unit.Decibel
}

// Markov is the probabilities that a band is free in a slot, after one that was free and after one that was busy.
type Markov struct{ StayFree, BecomeFree float64 }

// OnOff is a primary whose spells are exponential, and take no notice of the slots.
type OnOff struct{ MeanIdle, MeanBusy time.Duration }

// Occupancy is a band's measured state in each slot. It repeats after the last.
type Occupancy struct{ Busy []bool }

func (r *reader) activity(n *node, b Band, slot time.Duration) Activity {
	a := Activity{Availability: r.probability(n.get("availability"), 0), Roaming: r.roaming(n, b)}
	if p := n.get("primary"); p != nil {
		p = r.table(p, "primary", primaryKeys...)
		a.Primary = &Primary{ArrivalRate: r.probability(r.required(p, "primary", "arrival_rate"), 0)}
		if b.Receiver == nil {
			a.Primary.SNR = r.decibels(r.required(p, "primary", "snr_db"), 0)
		} else if stray := p.get("snr_db"); stray != nil {
			r.failf(stray, "snr_db cannot stand beside the primary's transmitter and receiver: it follows from their places")
		}
		r.needBandwidth(p, b)
	}
	if m := n.get("markov"); m != nil {
		a.Markov = r.markov(r.table(m, "markov", markovKeys...))
	}
	if o := n.get("on_off"); o != nil {
		o = r.table(o, "on_off", onOffKeys...)
		a.OnOff = &OnOff{r.spell(r.required(o, "on_off", "mean_idle"), slot), r.spell(r.required(o, "on_off", "mean_busy"), slot)}
	}
	if o := n.get("occupancy"); o != nil {
		a.Occupancy = r.occupancy(r.table(o, "occupancy", occupancyKeys...), b)
	}
	return a
}

func (r *reader) markov(n *node) *Markov {
	m := &Markov{r.probability(r.required(n, "markov", "stay_free"), 0), r.probability(r.required(n, "markov", "become_free"), 0)}
	if m.StayFree == 1 && m.BecomeFree == 0 {
		r.failf(n, "with stay_free = 1 and become_free = 0 the band never changes, so nothing says whether it is free: give availability")
	}
	return m
}

func (r *reader) spell(n *node, slot time.Duration) time.Duration {
	mean := r.duration(n)
	if least := max(1, time.Duration(shortestSpell*float64(slot))); n != nil && mean < least {
		r.failf(n, "%s (%v) must be at least %v, a hundredth of the slot", n.key, mean, least)
	}
	return mean
}
