package scenario

import (
	"bytes"
	"compress/gzip"
	"strings"

	"crnode/internal/network/propagation"
	"crnode/unit"
)

type writtenPropagation struct {
	Model       string        `toml:"model,omitempty"`
	Exponent    float64       `toml:"exponent,omitempty"`
	Shadowing   unit.Decibel  `toml:"shadowing_db,omitempty"`
	Seed        *uint64       `toml:"shadowing_seed"`
	NoiseFigure unit.Decibel  `toml:"noise_figure_db"`
	File        string        `toml:"file,omitempty"`
	MeasuredAt  *unit.Decibel `toml:"measured_at_dbm"`
	Reciprocal  bool          `toml:"reciprocal,omitempty"`
}

// writtenPosition is a list of metres, or a [writtenCoordinates].
type writtenPosition interface{ isPosition() }

type writtenMetres []float64

type writtenCoordinates struct {
	Latitude  float64 `toml:"latitude"`
	Longitude float64 `toml:"longitude"`
	Height    float64 `toml:"height"`
}

func (writtenMetres) isPosition()      {}
func (writtenCoordinates) isPosition() {}

type writtenStation struct {
	Position writtenPosition `toml:"position,inline"`
	Host     string          `toml:"host,omitempty"`
	Power    *unit.Decibel   `toml:"power_dbm"`
}

// written adds its file to the others. p may be nil.
func (p *Propagation) written(files map[string][]byte) *writtenPropagation {
	if p == nil {
		return nil
	}
	w := &writtenPropagation{NoiseFigure: p.NoiseFigure, Reciprocal: p.reciprocal}
	if p.file == nil || p.modelled {
		w.Model, w.Shadowing = propagation.Names[p.Kind], p.Shadowing
		if p.Kind == propagation.LogDistance {
			w.Exponent = p.Exponent
		}
		if p.Shadowing > 0 {
			w.Seed = &p.Seed
		}
	}
	if p.file != nil {
		var packed bytes.Buffer
		z := gzip.NewWriter(&packed)
		// Neither can fail, in memory.
		_, _ = z.Write(p.file.text)
		_ = z.Close()
		w.File = "site-" + strings.TrimPrefix(strings.TrimSuffix(p.file.name, ".gz"), "site-") + ".gz"
		if files[w.File] = packed.Bytes(); p.file.channels != nil {
			w.MeasuredAt = &p.measuredAt
		}
	}
	return w
}

func (p *Propagation) writtenPosition(at Position) writtenPosition {
	if p.Origin == nil {
		return writtenMetres{at.X, at.Y, at.Height}
	}
	c := p.Origin.Unproject(at)
	return writtenCoordinates{c.Latitude, c.Longitude, at.Height}
}

// writePlace adds to a host's table where it stands and goes.
func (s *Scenario) writePlace(w *writtenHost, h Host) {
	if s.Propagation == nil {
		return
	}
	if w.Power, w.Speed = &h.Power, h.speed; h.placed {
		w.Position = s.Propagation.writtenPosition(*h.Position)
	}
	for _, waypoint := range h.waypoints {
		w.Waypoints = append(w.Waypoints, s.Propagation.writtenPosition(waypoint))
	}
}

// writePrimary adds to a band's table where its primary stands, and takes out what follows from that.
func (s *Scenario) writePrimary(w *writtenBand, b Band) {
	station := func(of *Station) *writtenStation {
		if of.byPosition() {
			return &writtenStation{Position: s.Propagation.writtenPosition(of.position)}
		}
		return &writtenStation{Host: s.Hosts[of.Host].Name}
	}
	if b.Transmitter == nil {
		return
	}
	w.Transmitter = station(b.Transmitter)
	if w.Transmitter.Power = &b.Transmitter.Power; s.Detector.Detection == 0 {
		w.SensedSNR = nil
	}
	if b.Receiver != nil {
		w.Receiver = station(b.Receiver)
	}
}
