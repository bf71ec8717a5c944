package dispatch

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"crnode/internal/network/outcome"
	"crnode/internal/wire/control"
)

// mostOutages are kept for each host. Any more lengthen the last.
const mostOutages = 100

// host is a scenario's host, as its seats show it.
type host struct {
	outcome.Host
	number int
	seats  []*seat
	// held is what each sender that is away had waiting. It is lost, unless the same process comes back.
	held map[*seat]holding
	// explanation is the cause of the next outage, if it is known early. explained is set once the present one has its.
	explanation error
	explained   bool
}

type holding struct {
	life               uint32
	packets, datagrams int64
}

func (h *host) add(s *seat) { s.host, h.seats = h, append(h.seats, s) }

// away returns the outage that is not over, or nil.
func (h *host) away() *outcome.Outage {
	if n := len(h.Outages); n > 0 && h.Outages[n-1].Until == outcome.Uncounted {
		return &h.Outages[n-1]
	}
	return nil
}

// left notes that one of the host's nodes has, in a slot.
func (h *host) left(s *seat, cause error, slot outcome.Count) {
	switch {
	case h.away() != nil:
	case len(h.Outages) == mostOutages:
		h.Outages[mostOutages-1].Until = outcome.Uncounted
	default:
		h.Outages = append(h.Outages, outcome.Outage{From: slot, Until: outcome.Uncounted, Cause: cause.Error()})
	}
	lost := holding{life: s.hello.Life, packets: s.latest.Queued}
	if s.latest.Tunnel != nil {
		lost.datagrams = s.latest.Tunnel.Waiting
	}
	h.held[s] = lost
	h.away().LostPackets += lost.packets
	h.away().LostDatagrams += lost.datagrams
}

func (h *host) joined(s *seat, slot outcome.Count) {
	outage := h.away()
	if outage == nil {
		return
	}
	if kept := h.held[s]; kept.life == s.hello.Life {
		outage.LostPackets -= kept.packets
		outage.LostDatagrams -= kept.datagrams
	}
	delete(h.held, s)
	if !slices.ContainsFunc(h.seats, func(s *seat) bool { return !s.taken() }) {
		outage.Until = slot
	}
}

// Explain gives the cause of a host's present outage, where more is known of it than that its connections ended.
func (d *Dispatcher) Explain(name string, cause error) {
	for _, h := range d.seats.hosts {
		if h.Name != name {
			continue
		}
		if outage := h.away(); outage == nil {
			// The news has come before the connections' end.
			h.explanation = cause
		} else if !h.explained {
			outage.Cause, h.explained = cause.Error(), true
		}
	}
}

func (d *Dispatcher) noteLeaving(s *seat, cause error, now time.Duration) {
	slot := d.slotAt(now)
	if h := s.host; h != nil && !d.held && slot < d.end {
		if h.away() == nil {
			cause, h.explained, h.explanation = cmp.Or(h.explanation, cause), h.explanation != nil, nil
		}
		h.left(s, cause, outcome.Count(max(0, slot)))
	}
}

func (d *Dispatcher) hostResults() (results []outcome.Host) {
	for _, h := range d.seats.hosts {
		results = append(results, outcome.Host{Name: h.Name, Outages: append([]outcome.Outage{}, h.Outages...)})
	}
	return results
}

// where names a seat by its host, if it has one.
func (s *seat) where() string {
	if s.host == nil {
		return fmt.Sprintf("user %q", s.name)
	}
	return fmt.Sprintf("host %q, for user %q", s.host.Name, s.name)
}

// checkPresence returns what keeps each link from being present.
func (d *Dispatcher) checkPresence(waited time.Duration) error {
	var troubles []string
	for k := range d.seats.links {
		l := &d.seats.links[k]
		for _, s := range []*seat{&l.sender, &l.receiver} {
			switch {
			case !s.taken():
				troubles = append(troubles, fmt.Sprintf("%s: its %s has not reached the scheduler in %v", s.where(), s.role, waited))
			case l.whole() && !l.present && !s.hasPair:
				troubles = append(troubles, fmt.Sprintf("%s: the devices of its %s have not started in %v", s.where(), s.role, waited))
			}
		}
		if l.trouble != "" {
			troubles = append(troubles, fmt.Sprintf("%s and %s: %s", l.sender.where(), l.receiver.where(), l.trouble))
		}
	}
	return errors.New(cmp.Or(strings.Join(troubles, "\n"), "a link's ends have not heard each other"))
}

// checkClocks returns an error for each node whose clock would keep it silent.
func (d *Dispatcher) checkClocks() (err error) {
	for _, s := range d.seats.all {
		needed, onAir := d.needsClock(s)
		switch {
		case !s.taken() || !needed:
		case s.clockError < 0:
			err = errors.Join(err, fmt.Errorf("%s: its %s has no time; if it has system_clock, that clock is further off than it says",
				s.where(), s.role))
		case s.clockError > control.Tolerance(d.timing, onAir):
			err = errors.Join(err, fmt.Errorf("%s: %s", s.where(), clockAdvice(s.role, s.clockError, d.timing, onAir)))
		}
	}
	return err
}

func (d *Dispatcher) anyoneIsLeft() bool { return len(d.seats.byPeer) > 0 }
