package survey

import (
	"math"
	"time"

	"crnode/radio/iq"
	"crnode/sensing"
	"crnode/unit"
)

const (
	// The first windows wait for the detectors to learn, until there are heldWindows or heldReadings.
	heldWindows, heldReadings = 2048, 1 << 18
	// Every reviewEvery windows the free ones so far are compared with the threshold. They were a signal if they lie plainly over it.
	reviewEvery, plainly = 256, 2
)

// piece is a channel, or as much of one as fits a capture.
type piece struct {
	frequency, width unit.Hertz
	*tally
	// floor is the latest power of its noise, or 0.
	floor float64
	// warnings are its detector's.
	warnings []string
}

// group judges some pieces of one capture.
type group struct {
	pieces []*piece
	bank   *sensing.Bank
	// window is the length of one, and heard that of all so far.
	window, heard time.Duration
	windows       int
	// held has the readings that wait, window after window. learned is set once the first are out.
	held    []sensing.Reading
	learned bool
}

func newGroup(info iq.Info, pieces []*piece, o Options) (*group, error) {
	var bands []sensing.Band
	for _, p := range pieces {
		bands = append(bands, sensing.Band{Rate: info.Rate, Offset: p.frequency - info.Center, Width: p.width, Window: o.Window})
	}
	bank, err := sensing.NewBank(bands, o.FalseAlarm)
	if err != nil {
		return nil, err
	}
	return &group{pieces: pieces, bank: bank, window: iq.Span(bank.Len(), info.Rate)}, nil
}

// take takes the next window.
func (g *group) take(window []complex64) {
	if g.held == nil && !g.learned {
		g.held = make([]sensing.Reading, 0, min(heldWindows*len(g.pieces), heldReadings+len(g.pieces)))
	}
	g.held = g.bank.Observe(g.held, window, g.heard)
	g.heard += g.window
	if g.learned || len(g.held) >= min(heldWindows*len(g.pieces), heldReadings) {
		g.judge()
	}
}

// pause ends a stretch of windows without a gap.
func (g *group) pause() {
	g.judge()
	for _, p := range g.pieces {
		p.pause()
	}
}

func (g *group) judge() {
	if !g.learned {
		for _, d := range g.bank.Detectors {
			d.Settle()
		}
	}
	for rest := g.held; len(rest) > 0; rest = rest[len(g.pieces):] {
		for i, p := range g.pieces {
			p.count(g.bank.Detectors[i], rest[i])
		}
		if g.windows++; g.windows%reviewEvery == 0 {
			g.review()
		}
	}
	if g.held = g.held[:0]; !g.learned {
		// A floor needs some windows, and a stretch that was cut short may have had too few.
		g.held, g.learned = nil, g.windows >= reviewEvery
	}
}

func (p *piece) count(detector *sensing.Adaptive, r sensing.Reading) {
	d := detector.Judge(r)
	switch {
	case !d.Busy():
		p.add(free)
		p.freePower += d.Power
	case math.IsNaN(d.Threshold) && !isAlwaysOn(detector):
		p.add(unmeasured)
	default:
		p.add(busy)
	}
	p.levels.add(d.Power)
}

// isAlwaysOn reports whether a detector's lowest level is a signal.
func isAlwaysOn(detector *sensing.Adaptive) bool {
	_, doubt := detector.Floor()
	return doubt == sensing.NeverQuiet
}

// review takes back the free windows of a piece whose floor has since proved to be a signal.
func (g *group) review() {
	for i, p := range g.pieces {
		detector := g.bank.Detectors[i]
		floor, _ := detector.Floor()
		p.floor, p.warnings = floor.Power, append(p.warnings, detector.Warnings()...)
		level, threshold := p.freePower/float64(p.looks[free]), detector.Threshold()
		if level > plainly*threshold || (math.IsNaN(threshold) && isAlwaysOn(detector) && level*math.Sqrt2 > floor.Power) {
			p.retract()
		}
	}
}

func (g *group) finish() {
	if g.learned {
		for _, d := range g.bank.Detectors {
			d.Settle()
		}
	}
	g.judge()
	g.review()
}
