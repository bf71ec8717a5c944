package dispatch

import (
	"fmt"
	"time"

	"crnode/internal/network/analysis"
	"crnode/internal/wire/control"
	"crnode/mac"
)

// A clock is called too poor, or good again, after so many pings in a row.
const pingsInARow = 8

// health is what a node's pings have said.
type health struct {
	// advised is the clock error that clockTrouble names.
	clockError, advised time.Duration
	// contrary counts the latest pings that speak against the clock's present verdict.
	contrary                    int
	clockTrouble, sourceTrouble string
	// hasPair is set once the node has its link's latest pair.
	hasPair, hearsPeer bool
}

func (h *health) warnings() (warnings []string) {
	for _, trouble := range []string{h.clockTrouble, h.sourceTrouble} {
		if trouble != "" {
			warnings = append(warnings, trouble)
		}
	}
	return warnings
}

// checkHealth logs one line when a trouble begins, and one when it ends.
func (d *Dispatcher) checkHealth(s *seat, ping *control.Ping, now time.Duration) {
	s.clockError = ping.ClockError
	switch {
	case ping.SourceAway && s.sourceTrouble == "":
		s.sourceTrouble = fmt.Sprintf("the sample source of the %s is away", s.role)
		d.Log.Warn(s.sourceTrouble, "name", s.name)
	case !ping.SourceAway && s.sourceTrouble != "":
		s.sourceTrouble = ""
		d.Log.Info(fmt.Sprintf("the sample source of the %s is back", s.role), "name", s.name)
	}
	// Before slot 0 no slot is missed, and the first answers are often slow.
	if needed, device := d.needsClock(s); needed && ping.ClockError >= 0 && now >= 0 {
		d.checkClock(s, device)
	}
}

// checkClock also renews its advice when the error has moved away from the one that the advice was for.
func (d *Dispatcher) checkClock(s *seat, device bool) {
	timing := analysis.PhaseAt(d.Phases, d.next).Slot
	tooWide := s.clockError > control.Tolerance(timing, device)
	outdated := tooWide && (s.clockError-s.advised).Abs() > s.advised/4
	s.contrary++
	if tooWide == (s.clockTrouble != "") && !outdated {
		s.contrary = 0
	}
	if s.contrary < pingsInARow {
		return
	}
	s.contrary, s.clockTrouble = 0, ""
	if tooWide {
		s.advised, s.clockTrouble = s.clockError, clockAdvice(s.role, s.clockError, timing, device)
		d.Log.Warn(s.clockTrouble, "name", s.name)
	} else {
		d.Log.Info(fmt.Sprintf("the clock of the %s is good enough again", s.role), "name", s.name)
	}
}

// needsClock reports whether a node must know the time, and whether for a device. A receiver that takes its packets
// from UDP finds their slots in them.
func (d *Dispatcher) needsClock(s *seat) (needed, device bool) {
	device = !s.hello.Ideal && (s.hello.TX || !s.inLink() || (s.role == control.Receiver && s.hello.RX))
	return device || s.role != control.Receiver, device
}

// clockAdvice names the slot or the guard that would do for a clock's error, with a quarter to spare.
func clockAdvice(role control.Role, clockError time.Duration, t mac.Timing, onAir bool) string {
	roundUp := func(d time.Duration) time.Duration { return (d + time.Millisecond - 1).Truncate(time.Millisecond) }
	// The tolerance is an eighth of the guard, or of the airtime.
	needed := 8 * (clockError + clockError/4)
	remedy := fmt.Sprintf("make the slot at least %v", roundUp(t.Sensing+t.Guard+needed))
	if onAir {
		remedy = fmt.Sprintf("make the guard at least %v and the slot %v", roundUp(needed), roundUp(needed)+t.Duration-t.Guard)
	}
	return fmt.Sprintf("the clock error of the %s is too wide, so it misses its slots: ±%v, where %v is allowed; "+
		"%s, or shorten the round trip to the scheduler, or use --system-clock",
		role, clockError.Round(10*time.Microsecond), control.Tolerance(t, onAir).Round(10*time.Microsecond), remedy)
}
