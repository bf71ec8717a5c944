package scenario

import (
	"slices"

	"crnode/internal/network/duty"
)

const maxDuties = 32

var dutyKeys = []string{"range", "share", "window"}

// Duty is a duty cycle that binds each sender: a host, or a user without one.
type Duty struct {
	duty.Rule
	Place Place
}

// Covers reports whether any part of a band lies in the duty cycle's range.
func (d Duty) Covers(b Band) bool { return d.Meets(duty.Around(b.Frequency, b.Bandwidth)) }

func (r *reader) duty(n *node, s *Scenario) (d Duty) {
	const name = "[[duty]]"
	n = r.table(n, name, dutyKeys...)
	where := r.required(n, name, "range")
	text := r.text(where)
	d.Place, d.Share, d.Window = r.place(n), r.probability(r.required(n, name, "share"), 0), duty.DefaultWindow
	if window := n.get("window"); window != nil {
		d.Window = r.duration(window)
	}
	if r.err != nil {
		return d
	}
	var err error
	d.Range, err = duty.ParseRange(text)
	unplaced := slices.IndexFunc(s.Bands, func(b Band) bool { return b.Frequency == 0 })
	switch {
	case err != nil:
		r.failf(where, "%w", err)
	case unplaced >= 0:
		r.failf(n, "a duty cycle needs each band's frequency, and band %q has none", s.Bands[unplaced].Name)
	case d.Allowance() < s.Slot.Airtime():
		r.failf(n, "a share of %g of %v is %v, less than one burst's airtime of %v: raise the share or the window, or shorten the slot",
			d.Share, d.Window, d.Allowance(), s.Slot.Airtime())
	case !slices.ContainsFunc(s.Bands, d.Covers):
		r.warnings = append(r.warnings, string(d.Place)+": no band lies in this duty cycle's range")
	}
	return d
}
