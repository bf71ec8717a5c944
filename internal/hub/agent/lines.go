// Package agent lets another program be the policy. The two speak lines of JSON, which docs/policies.md describes.
package agent

import (
	"encoding/json"
	"fmt"
	"math"
	"strconv"

	"crnode/internal/channel"
	"crnode/internal/network/analysis"
	"crnode/scheduler"
)

// Name is what results call such a policy.
const Name = "command"

// version is that of the lines. Keys may be added to it.
const version = 1

// Setup is what a program is told first. Its JSON keys are a contract.
type Setup struct {
	Version    int      `json:"version"`
	Scenario   string   `json:"scenario"`
	Users      []string `json:"users"`
	Bands      []string `json:"bands"`
	Flows      []string `json:"flows,omitempty"`
	Slot       float64  `json:"slot_s"`
	MaxPackets int      `json:"max_packets"`
	Seed       uint64   `json:"seed"`
	RealTime   bool     `json:"real_time"`
	// Delay is the age that the newest observations have as a rule.
	Delay int `json:"observation_delay"`
	// Places is nil for a room.
	Places *places `json:"places,omitempty"`
}

// NewSetup describes a run in virtual time.
func NewSetup(n *analysis.Network, seed uint64) Setup {
	return Setup{
		Version:    version,
		Scenario:   n.Name,
		Users:      n.UserNames(),
		Bands:      n.BandNames(),
		Flows:      n.FlowNames(),
		Slot:       n.Slot.Duration.Seconds(),
		MaxPackets: n.Slot.Packets(),
		Seed:       seed,
		Delay:      max(1, n.Scheduler.ObservationDelay),
		Places:     newPlaces(n),
	}
}

func (s Setup) line() []byte {
	text, _ := json.Marshal(map[string]Setup{"setup": s}) // it has no value that JSON lacks
	return append(text, '\n')
}

// problem is a [scheduler.Problem] as a question has it.
type problem struct {
	Delivery [][]float64       `json:"delivery"`
	Load     []float64         `json:"load"`
	Limit    []float64         `json:"limit,omitempty"`
	Chains   []scheduler.Chain `json:"chains,omitempty"`
	Duties   []scheduler.Duty  `json:"duty_caps,omitempty"`
	Mesh     *scheduler.Mesh   `json:"mesh,omitempty"`
	Site     *site             `json:"site,omitempty"`
}

// appendQuestion appends a line, and brings the views up to date for it.
func appendQuestion(b []byte, s *scheduler.Situation, v views) []byte {
	number := func(key string, value int) { b = strconv.AppendInt(append(b, key...), int64(value), 10) }
	b = append(strconv.AppendInt(append(b, `{"slot":`...), s.Slot, 10), `,"observations":[`...)
	for i, o := range s.Observations {
		if i > 0 {
			b = append(b, ',')
		}
		number(`{"user":`, o.User)
		number(`,"age":`, o.Age)
		number(`,"band":`, o.Band)
		number(`,"verdict":`, int(o.Verdict))
		b = strconv.AppendBool(append(b, `,"sent":`...), o.Sent)
		number(`,"acked":`, o.Acked)
		number(`,"backlog":`, o.Backlog)
		if power := float64(float32(o.Power)); math.IsInf(power, 0) || math.IsNaN(power) {
			b = append(b, `,"power_db":null}`...)
		} else {
			b = append(strconv.AppendFloat(append(b, `,"power_db":`...), power, 'g', -1, 32), '}')
		}
	}
	b = append(b, `],"backlog":[`...)
	for _, backlog := range s.Backlog {
		b = append(strconv.AppendFloat(b, backlog, 'g', 10, 64), ',')
	}
	b[len(b)-1] = ']'
	if p := &s.Problem; s.Changed {
		// A valid one is finite.
		text, _ := json.Marshal(problem{p.Delivery, p.Load, p.Limit, p.Chains, p.Duties, p.Mesh, newSite((*channel.Site)(p.Site))})
		b = append(append(b, `,"problem":`...), text...)
	}
	v.update(s)
	return append(v.appendJSON(b), "}\n"...)
}

// answer is a program's line.
type answer struct {
	Ready bool   `json:"ready"`
	Slot  *int64 `json:"slot"`
	// Bands may have null for no band.
	Bands []*int `json:"bands"`
	// View goes with Ready, and asks for views in each question.
	View string `json:"view"`
	// MoreTries goes with Ready too, and asks for tries in later rounds, for each user that has a band.
	MoreTries bool `json:"more_tries"`
}

func parseAnswer(line []byte) (a answer, err error) {
	if json.Unmarshal(line, &a) != nil || (a.Slot == nil && !a.Ready) {
		return a, fmt.Errorf(`%.80q is not like {"slot":7,"bands":[1,-1]}; anything else belongs on standard error`, line)
	}
	return a, nil
}

// assign checks an answer against its question, and copies it.
func (a answer) assign(dst scheduler.Assignment, slot int64, bands int) error {
	switch {
	case a.Slot == nil || *a.Slot != slot:
		return fmt.Errorf("its answer is not for slot %d", slot)
	case len(a.Bands) != len(dst):
		return fmt.Errorf("its answer has %d bands for %d users", len(a.Bands), len(dst))
	}
	for k, band := range a.Bands {
		if band != nil && (*band < scheduler.NoBand || *band >= bands) {
			return fmt.Errorf("it gives user %d band %d, and the bands are 0 to %d, or -1 for none", k, *band, bands-1)
		}
		dst[k] = scheduler.NoBand
		if band != nil {
			dst[k] = *band
		}
	}
	return nil
}
