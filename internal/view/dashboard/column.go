package dashboard

import (
	"math"

	"crnode/internal/network/analysis"
	"crnode/internal/network/outcome"
	"crnode/mac"
	"crnode/radio"
	"crnode/unit"
)

// The page shows the last keptSlots, of the first mostShown bands and users and the first mostCaptures.
const keptSlots, mostShown, mostCaptures = 200, 64, 3

// column is one slot of the timeline. It does not change once it is made.
type column struct {
	Slot  radio.Slot `json:"slot"`
	Cells []cell     `json:"cells"` // by band
	// Missed counts the users who missed the slot without a band.
	Missed  int        `json:"missed,omitempty"`
	Spectra []spectrum `json:"spectra,omitempty"`
}

type cell struct {
	Primary bool `json:"primary,omitempty"`
	// Unknown is set if nobody can tell whether the primary was on.
	Unknown bool `json:"primary_unknown,omitempty"`
	// Event is a frame's fate, a turn, or nothing. User counts from 1.
	Event string `json:"event,omitempty"`
	User  int    `json:"user,omitempty"`
	// Round is that of the user's last try, from 1, if it is not the first.
	Round int `json:"round,omitempty"`
	// Margin is the detector's level over its threshold.
	Margin *unit.Decibel `json:"margin_db,omitempty"`
	// Senders lists all who sent, from 1, in a network with places.
	Senders []int `json:"senders,omitempty"`
	// Findings are those of the user's team, if sensors cooperate.
	Findings []finding `json:"findings,omitempty"`
}

// finding is a sensor's. The sender's own has the number 0, and its level is over the noise.
type finding struct {
	Sensor int          `json:"sensor"`
	Busy   bool         `json:"busy,omitempty"`
	Level  unit.Decibel `json:"level_db"`
}

func tenths(ratio float64) unit.Decibel {
	return unit.Decibel(math.Round(10*float64(unit.Decibels(ratio))) / 10)
}

type spectrum struct {
	Center unit.Hertz `json:"center_hz"`
	Levels []byte     `json:"levels"`
}

func newColumn(s *outcome.Slot) column {
	c := column{Slot: s.Number, Cells: make([]cell, min(mostShown, len(s.Bands)))}
	for j := range c.Cells {
		c.Cells[j].Primary = s.Bands[j].Primary == outcome.On
		c.Cells[j].Unknown = s.Bands[j].Primary == outcome.Unknown
	}
	for k, u := range s.Users {
		if u.Band == mac.NoBand && u.Turn == mac.Missed && u.Miss != mac.MissNoReport {
			c.Missed++
		}
		// Of several users on a band, one who sent is shown.
		if u.Band == mac.NoBand || u.Band >= len(c.Cells) || (s.Bands[u.Band].Senders > 0 && u.Turn != mac.Sent) {
			continue
		}
		place := &c.Cells[u.Band]
		place.User, place.Event = k+1, u.Turn.String()
		if u.Round > 0 {
			place.Round = u.Round + 1
		}
		if u.Turn == mac.Sent {
			place.Event = s.FateOf(k, u.Band).String()
		}
		if u.Turn == mac.Sent && s.Phase.Network != nil && s.Phase.HasPlaces() {
			place.Senders = append(place.Senders, k+1)
		}
		if margin := tenths(u.Decision.Power / u.Decision.Threshold); analysis.Number(margin).Exists() {
			place.Margin = &margin
		}
	}
	for _, f := range s.Findings {
		if level := tenths(f.Level); f.Band < len(c.Cells) && c.Cells[f.Band].User == f.User+1 && analysis.Number(level).Exists() {
			c.Cells[f.Band].Findings = append(c.Cells[f.Band].Findings, finding{f.Sensor, f.Busy, level})
		}
	}
	for _, capture := range s.Captures[:min(len(s.Captures), mostCaptures)] {
		c.Spectra = append(c.Spectra, spectrum{capture.Center, capture.Levels[:]})
	}
	return c
}
