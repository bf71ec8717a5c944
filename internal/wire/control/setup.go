package control

import (
	"errors"
	"time"

	"crnode/internal/network/flow"
	"crnode/internal/network/traffic"
	"crnode/mac"
	"crnode/radio/modem"
	"crnode/radio/sdr"
	"crnode/sensing"
	"crnode/unit"
)

// Setup is what a node needs of the scenario.
type Setup struct {
	Name string `json:"name"`
	// Link counts the users from 0, and then the bands' primaries.
	Link       int           `json:"link"`
	Seed       uint64        `json:"seed"`
	Duration   time.Duration `json:"duration_ns"`
	Sensing    time.Duration `json:"sensing_ns"`
	Guard      time.Duration `json:"guard_ns"`
	PacketBits int           `json:"packet_bits"`
	QueueLimit int           `json:"queue_limit"`
	// MaxPackets and Frame are left out if they are 1.
	MaxPackets int          `json:"max_packets,omitempty"`
	Frame      modem.Format `json:"frame,omitempty"`
	// Rounds is how many a sender may send after, and Tries how many bands it may try. They are left out if they are 1.
	Rounds int `json:"rounds,omitempty"`
	Tries  int `json:"tries,omitempty"`
	// Sensors and Votes are those of a [sensing.Team], and are left out without one.
	Sensors int `json:"sensors,omitempty"`
	Votes   int `json:"votes,omitempty"`
	// ArrivalRate is the load until a grant gives another.
	ArrivalRate float64         `json:"arrival_rate"`
	Traffic     traffic.Pattern `json:"traffic"`
	// Relay is there for a node that is to relay flows. ArrivalRate is then the link's own.
	Relay *flow.Setup `json:"relay,omitempty"`
	// SampleRate is zero if the scenario does not place its bands, so that no device can serve it.
	SampleRate unit.Hertz    `json:"sample_rate_hz"`
	Retune     time.Duration `json:"retune_ns"`
	Bands      []Band        `json:"bands"`
}

// Band is a band and how to sense it.
type Band struct {
	Name       string     `json:"name"`
	Frequency  unit.Hertz `json:"frequency_hz"`
	Width      unit.Hertz `json:"bandwidth_hz"`
	Center     unit.Hertz `json:"center_hz"`
	FalseAlarm float64    `json:"false_alarm"`
	// TeamFalseAlarm is that of the fused verdict, where FalseAlarm is each detector's.
	TeamFalseAlarm float64 `json:"team_false_alarm,omitempty"`
}

// Timing is the slot's layout.
func (s Setup) Timing() mac.Timing {
	return mac.Timing{Duration: s.Duration, Sensing: s.Sensing, Guard: s.Guard, PacketBits: s.PacketBits, MaxPackets: s.MaxPackets}
}

// PacketBytes is the size of the link's packets.
func (s Setup) PacketBytes() int {
	if s.Relay != nil {
		return s.Relay.PacketBytes(s.Timing())
	}
	return s.Timing().PacketBytes()
}

// Team is the detectors that judge a band together.
func (s Setup) Team() sensing.Team { return sensing.Team{Sensors: s.Sensors, Votes: s.Votes} }

// Layout is the bands in their captures.
func (s Setup) Layout() sdr.Layout {
	l := sdr.Layout{Rate: s.SampleRate}
	for _, b := range s.Bands {
		l.Bands = append(l.Bands, sdr.Band{Frequency: b.Frequency, Width: b.Width, Center: b.Center})
	}
	return l
}

// Validate reports a setup that no scenario gives.
func (s Setup) Validate() error {
	const mostBits = 1 << 20
	extended := s.Rounds >= 0 && s.Rounds <= mostRounds && s.Votes >= 0 && s.Votes <= s.Sensors && s.Sensors <= mostSensors
	badRelay := s.Relay != nil && (!s.Relay.Valid() || s.Relay.Host < 0 || s.Relay.Host >= len(s.Relay.Hosts) || s.Link >= s.Relay.Links)
	if !extended || !s.Traffic.Valid() || badRelay || s.Link < 0 || s.PacketBits > mostBits || s.Frame > modem.Frame2 || len(s.Bands) == 0 {
		return errors.New("the scheduler's scenario makes no sense")
	}
	return s.Timing().Validate()
}

// Slack is how far a node on the air may be from the slot clock. As much again is left for its
// transmitter to be late, and the two make up the guard's last part.
func Slack(t mac.Timing) time.Duration { return (t.Guard - t.Turnaround()) / 2 }

// Tolerance is the clock's error that a node may have. It is more for one that is not on the air, since
// its packets disturb nobody.
func Tolerance(t mac.Timing, onAir bool) time.Duration {
	if onAir {
		return Slack(t)
	}
	return max(Slack(t), t.Airtime()/8)
}
