package sdr

import (
	"crnode/radio/modem"
	"crnode/unit"
)

// A burst that is lost though its SNR should have done raises the margin by marginUp. Any other lowers it by
// marginDown, so such surprises settle at one burst in twenty.
const marginUp, marginDown, widestMargin unit.Decibel = 0.4, 0.02, 30

// gauge tells from each burst of one link and band how many packets would have got through.
type gauge struct {
	// thresholds are by scheme, for packets of so many bytes.
	thresholds []unit.Decibel
	bytes      int
	// margin stands for what the SNR does not show, such as fading within a burst or a poor oscillator.
	margin unit.Decibel
	// The sender uses so many of a span's symbols at most: fewer than all, if its device begins late.
	usable, span int
}

func (g *gauge) room(h modem.Heard, symbols int) int {
	if g.thresholds == nil || h.Bytes != g.bytes {
		g.thresholds, g.bytes = nil, h.Bytes
		for _, s := range h.Format.Schemes() {
			g.thresholds = append(g.thresholds, h.Format.Curves().Threshold(s, h.Bytes))
		}
	}
	if lost := 2*len(h.Frames) < h.Packets; lost && g.carries(h.Scheme, h.SNR) {
		g.margin = min(widestMargin, g.margin+marginUp)
	} else {
		g.margin = max(0, g.margin-marginDown)
	}
	g.learnUsable(h, symbols)
	for room := 0; ; room++ {
		if s, fits := h.Format.Fit(h.Bytes, room+1, g.usable); !fits || !g.carries(s, h.SNR) {
			return room
		}
	}
}

func (g *gauge) carries(s modem.Scheme, snr unit.Decibel) bool {
	return snr-g.margin >= g.thresholds[s]
}

// learnUsable goes by the scheme: the sender would have taken a sturdier one if it had the symbols for that.
func (g *gauge) learnUsable(h modem.Heard, symbols int) {
	if symbols != g.span || h.Format.Symbols(h.Scheme, h.Bytes, h.Packets) > g.usable {
		g.usable, g.span = symbols, symbols
	}
	for sturdier := range h.Scheme {
		g.usable = min(g.usable, h.Format.Symbols(sturdier, h.Bytes, h.Packets)-1)
	}
}
