package scenario

import (
	"cmp"
	"math"
	"slices"

	"crnode/internal/network/propagation"
	"crnode/unit"
)

const (
	defaultExponent                 = 3
	defaultNoiseFigure unit.Decibel = 6
)

var (
	modelKeys       = []string{"model", "exponent", "shadowing_db", "shadowing_seed"}
	propagationKeys = slices.Concat(modelKeys, []string{"noise_figure_db", "power_dbm", "file", "measured_at_dbm", "reciprocal"})
	// noPath is the loss between radios that cannot hear each other at all.
	noPath = unit.Decibel(math.Inf(1))
)

// Propagation says how the radios of a network with places reach each other.
type Propagation struct {
	Place Place
	propagation.Model
	NoiseFigure unit.Decibel
	// Origin is the first position, if they are given as latitudes and longitudes. Otherwise it is nil.
	Origin *propagation.Coordinates

	// power is that of a radio which states none, in dBm.
	power unit.Decibel
	// file is nil if there is none. modelled is set if the model was asked for beside it.
	file     *siteFile
	modelled bool
	// measuredAt and reciprocal say how the file is read.
	measuredAt unit.Decibel
	reciprocal bool
	// inMetres is set once a position has been given so.
	inMetres bool
}

// Measured reports whether the paths between the hosts come from a file, and not from their positions.
func (s *Scenario) Measured() bool { return s.losses != nil }

// SNR is the mean at which one station hears another on a band, in a scenario with places. It is −Inf if there is no path.
func (s *Scenario) SNR(band int, from, to Station) unit.Decibel {
	p, b := s.Propagation, &s.Bands[band]
	var loss unit.Decibel
	switch {
	case s.Measured() && from.Host != NoHost && from.Host == to.Host:
		// A radio's own signal drowns all others.
	case s.Measured() && from.Host != NoHost && to.Host != NoHost:
		loss = s.losses[band][from.Host*len(s.Hosts)+to.Host]
	default:
		loss = p.Loss(b.Frequency, s.PositionOf(from), s.PositionOf(to)) + p.Shadow(from.name, to.name)
	}
	return from.Power - loss - propagation.Noise(b.Bandwidth, p.NoiseFigure)
}

// propagation returns nil for a scenario without places.
func (r *reader) propagation(n *node, seed uint64) *Propagation {
	if n == nil {
		return nil
	}
	n = r.table(n, "[propagation]", propagationKeys...)
	p := &Propagation{
		Place: r.place(n),
		Model: propagation.Model{
			Kind:      propagation.Kind(r.choice(n.get("model"), 0, "model", propagation.Names)),
			Exponent:  r.between(n.get("exponent"), defaultExponent, 1, 10),
			Shadowing: r.loss(n.get("shadowing_db"), 0),
			Seed:      uint64(r.integer(n.get("shadowing_seed"), int64(seed), 0, math.MaxInt64)),
		},
		NoiseFigure: r.loss(n.get("noise_figure_db"), defaultNoiseFigure),
		power:       r.power(n.get("power_dbm"), 0),
		modelled:    slices.ContainsFunc(modelKeys, func(key string) bool { return n.get(key) != nil }),
		measuredAt:  r.power(n.get("measured_at_dbm"), 0),
		reciprocal:  r.flag(n.get("reciprocal")),
	}
	if exponent := n.get("exponent"); exponent != nil && p.Kind != propagation.LogDistance {
		r.warnf(exponent, `exponent does nothing in the model %q; only "log-distance" has one`, propagation.Names[p.Kind])
	}
	if file := n.get("file"); file != nil && r.err == nil {
		r.siteFile(file, p)
	} else if stray := cmp.Or(n.get("measured_at_dbm"), n.get("reciprocal")); stray != nil {
		r.failf(stray, "%s describes a file of measurements, and [propagation] has none", stray.key)
	}
	if given := n.get("measured_at_dbm"); given != nil && p.file != nil && p.file.channels == nil {
		r.failf(given, "measured_at_dbm is for a k7 file's signal strengths, and this file has losses")
	}
	return p
}

// checkPlaces is for when the bands and the hosts of a scenario with places are known.
func (r *reader) checkPlaces(s *Scenario, bands []*node) {
	p := s.Propagation
	modelled := !s.Measured()
	for j, b := range s.Bands {
		byPosition := b.Transmitter.byPosition() || b.Receiver.byPosition()
		switch modelled = modelled || byPosition; {
		case b.Bandwidth == 0:
			r.failf(bands[j], "band %q needs a bandwidth, from which places give its noise", b.Name)
		case b.Frequency == 0 && (byPosition || !s.Measured()):
			r.failf(bands[j], "band %q needs a frequency, from which places give its path losses", b.Name)
		}
	}
	if p.modelled && !modelled {
		r.fail(p.Place.Errorf("the file gives every path, so the model would do nothing: keep one of the two"))
	}
	for _, h := range s.Hosts {
		switch {
		case h.Position != nil || !modelled:
		case s.Measured():
			r.fail(h.Place.Errorf(`host %q has no position, so its paths to a primary with one are not known: give it one, `+
				`or have a host of the file play the primary, like transmitter = {host = %q}`, h.Name, s.Hosts[0].Name))
		default:
			r.fail(h.Place.Errorf("host %q has no place: give it one, like position = [120, 840]", h.Name))
		}
	}
}
