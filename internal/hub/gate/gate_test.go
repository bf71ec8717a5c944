package gate

import (
	"math/rand/v2"
	"testing"

	"crnode/internal/network/outcome"
	"crnode/internal/schedule"
	"crnode/mac"
	"crnode/radio"
	"crnode/test/testenv"
	"crnode/test/testenv/networks"
)

const slots = 40_000

func gateFor(t *testing.T, text string) *Gate {
	path := testenv.File(t, "s.toml", `slot = { duration = "10ms", sensing = "1ms", packet_bits = 64, rounds = 2 }`+"\n"+text)
	return New(networks.Model(path)[0].Network, rand.New(rand.NewPCG(1, 2)))
}

func first(bands ...int) schedule.Schedule {
	s := make(schedule.Schedule, len(bands))
	s.Assign(bands)
	return s
}

// In a chain of three links the middle one clashes with both others. Of the six orders in which they can come, two have
// it first.
func TestClashesAreSettledByAFairDrawOrAsInAloha(t *testing.T) {
	g := gateFor(t, `band = [{ name = "a", availability = 1 }]
		host = [{ name = "w" }, { name = "x" }, { name = "y" }, { name = "z" }]
		user = [{ name = "1", from = "w", to = "x", saturated = true, success = 1 },
			{ name = "2", from = "x", to = "y", saturated = true, success = 1 }, { name = "3", from = "y", to = "z", saturated = true, success = 1 }]`)
	for decentralised, want := range map[bool][3]float64{false: {2.0 / 3, 1.0 / 3, 2.0 / 3}, true: {}} {
		var kept [3]float64
		for range slots {
			s := first(0, 0, 0)
			g.Pass(s, decentralised)
			for k, order := range s {
				kept[k] += float64(len(order)) / slots
			}
		}
		for k := range kept {
			testenv.Near(t, "a link's share", kept[k], want[k], 0.01)
		}
	}
}

const twoBands = `
	band = [{ name = "a", frequency = "868.1MHz", bandwidth = "100kHz", availability = 0.5, sensed_snr_db = -5, max_collision = 0.02 },
		{ name = "b", frequency = "433.9MHz", bandwidth = "100kHz", availability = 0.5 }]
	user = [{ name = "u", saturated = true, success = 1 }]
`

// The order is b, then a. The user comes to a in every second slot, and only those must count.
func TestOnlyWhatWasUsedStaysCharged(t *testing.T) {
	for limit, want := range map[string]float64{
		`duty = [{ range = "868MHz-869MHz", share = 0.18, window = "1h" }]`: 0.2,
		`detector.detection = 0.9`: 0.2,
	} {
		g, used := gateFor(t, limit+"\n"+`scheduler.policy = "mctopm"`+twoBands), 0.0
		for slot := range radio.Slot(slots) {
			s := schedule.Schedule{{{Band: 1}, {Round: 1, Band: 0}}}
			g.Begin(slot)
			g.Pass(s, false)
			report := outcome.UserSlot{Turn: mac.Sent}
			if slot%2 == 0 && len(s[0]) == 2 {
				report.Round, used = 1, used+1.0/slots
			}
			// A report that comes twice gives nothing back twice.
			g.Settle(0, slot, &report)
			g.Settle(0, slot, &report)
		}
		testenv.Near(t, limit, used, want, 0.002)
	}
}

func TestAGrantWithoutAReportStaysCharged(t *testing.T) {
	g, granted := gateFor(t, `duty = [{ range = "868MHz-869MHz", share = 0.09, window = "1h" }]`+twoBands), 0.0
	for slot := range radio.Slot(slots) {
		s := first(0)
		g.Begin(slot)
		g.Pass(s, false)
		granted += float64(len(s[0])) / slots
		g.Settle(0, slot, &outcome.UserSlot{Turn: mac.Missed, Miss: mac.MissBroken})
	}
	testenv.Near(t, "the slots with a grant", granted, 0.1, 0.001)
}

// The plan asks for band a in long runs, which the duty cycle cuts short, and for b in all other slots. So no slot is idle
// unless a is held back.
func TestWhatWasHeldBackIsMadeUpForInAnothersPlace(t *testing.T) {
	g := gateFor(t, `duty = [{ range = "868MHz-869MHz", share = 0.18, window = "1h" }]`+twoBands)
	arrears := NewArrears(g)
	var shares [2]float64
	for slot := range radio.Slot(slots) {
		s := first(min(1, int(slot%500/100)))
		g.Begin(slot)
		arrears.Reorder(s, true, false)
		g.Pass(s, false)
		for _, try := range s[0] {
			shares[try.Band] += 1.0 / slots
		}
	}
	testenv.Near(t, "the share of a", shares[0], 0.2, 0.003)
	testenv.Near(t, "the share of b", shares[1], 0.8, 0.003)
}
