package scenario

import (
	"cmp"
	"time"

	"crnode/mac"
	"crnode/radio/modem"
	"crnode/unit"
)

const (
	worstCrystal = 500
	// These are far beyond any room, and catch a missing unit.
	longestSpread, fastestDoppler = time.Millisecond, 100 * unit.KHz
)

func (r *reader) radio(root *node, t mac.Timing) Radio {
	n := r.table(root.get("radio"), "[radio]", radioKeys...)
	device := Radio{
		Place:       r.place(cmp.Or(root.get("radio"), root)),
		SampleRate:  r.hertz(n.get("sample_rate")),
		Latency:     r.duration(n.get("latency")),
		Retune:      r.duration(n.get("retune")),
		Frame:       r.frame(n.get("frame"), t),
		DCOffset:    r.probability(n.get("dc_offset"), 0),
		EightBit:    r.flag(n.get("eight_bit")),
		DelaySpread: r.duration(n.get("delay_spread")),
		Doppler:     quantity(r, n.get("doppler"), 0, unit.ParseHertz),
	}
	if ppm := n.get("crystal_ppm"); ppm != nil {
		device.CrystalPPM = r.number(ppm)
		if !(device.CrystalPPM >= 0 && device.CrystalPPM <= worstCrystal) {
			r.failf(ppm, "crystal_ppm must be between 0 and %d", worstCrystal)
		}
	}
	if device.DelaySpread > longestSpread {
		r.failf(n.get("delay_spread"), "delay_spread (%v) must be between 0 and %v: a room has about 100ns, and a town 1us",
			device.DelaySpread, longestSpread)
	}
	if device.Doppler < 0 || device.Doppler > fastestDoppler {
		r.failf(n.get("doppler"), "doppler (%v) must be between 0 and %v: walking makes about 4Hz at 868 MHz",
			device.Doppler, fastestDoppler)
	}
	return device
}

// frame is 2 if it says so, or if only that can carry the slot's bursts.
func (r *reader) frame(n *node, t mac.Timing) modem.Format {
	least := min(t.Packets(), int(modem.Frame2))
	number := int(r.integer(n, int64(least), 1, int64(modem.Frame2)))
	if number < least {
		r.failf(n, "frame 1 carries one packet, so slot.max_packets (%d) needs frame = 2", t.MaxPackets)
	}
	if number == int(modem.Frame2) {
		return modem.Frame2
	}
	return 0
}
