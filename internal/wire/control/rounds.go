package control

import (
	"time"

	"crnode/mac"
	"crnode/radio"
	"crnode/sensing"
)

// No scenario has more rounds, or sensors.
const mostRounds, mostSensors = 64, 32

// Step is what a sender does in a round.
type Step string

// The steps. Each of the first two tells that the sender has not sent before that round. The others end its slot.
const (
	Listens Step = "listens"
	Asks    Step = "asks"
	Sends   Step = "sends"
	Silent  Step = "silent"
)

// Progress is where a sender is in its order. A link that is not on the air cannot be heard by those behind it, so
// the scheduler stands in for the air: a follower asks it, and sends only once it is told that nobody has begun.
type Progress struct {
	Slot  radio.Slot `json:"slot"`
	Round int        `json:"round"`
	Step  Step       `json:"step"`
}

// Heard answers a sender that asks.
type Heard struct {
	Slot  radio.Slot `json:"slot"`
	Round int        `json:"round"`
	// Taken tells that another link has begun on the band.
	Taken bool `json:"taken,omitempty"`
}

// Findings are one sensor's in one round.
type Findings struct {
	Slot  radio.Slot `json:"slot"`
	Round int        `json:"round"`
	// Sensor is its place in the slot's team, which the scheduler fills in.
	Sensor int       `json:"sensor"`
	Bands  []Finding `json:"bands"`
}

// Finding is a sensor's vote on a band.
type Finding struct {
	Band int `json:"band"`
	sensing.Vote
}

// FindingsDue is how long after a round a sender on the air waits for the sensors. The rest of the turnaround is for
// making its burst.
func FindingsDue(t mac.Timing) time.Duration { return t.Turnaround() * 2 / 3 }

// Patience is how long after a round a sender waits for them. One that is not on the air has more time.
func Patience(t mac.Timing, onAir bool) time.Duration {
	if onAir {
		return FindingsDue(t)
	}
	return t.Turnaround() + t.Airtime()/4
}

// MostFindings fit one message.
const MostFindings = 32
