package scenario

import (
	"cmp"
	"fmt"
	"strconv"
	"strings"

	"crnode/sensing"
)

const (
	// DefaultFalseAlarm is the detector's target when none is given.
	DefaultFalseAlarm = 0.01
	// MaxSensors bounds a team.
	MaxSensors = 32
)

var (
	detectorKeys = []string{"false_alarm", "detection", "signal", "fading", "sensors", "fusion"}
	signalNames  = []string{sensing.Gaussian: "gaussian", sensing.ConstantEnvelope: "constant-envelope"}
)

// detector leaves the fusion to [reader.enlistSensors] in a network with places, whose hosts may say how large the team is.
func (r *reader) detector(n *node, places bool) *Detector {
	if n == nil {
		return nil
	}
	n = r.table(n, "[detector]", detectorKeys...)
	d := &Detector{FalseAlarm: r.target(n.get("false_alarm")), Detection: r.target(n.get("detection"))}
	d.Signal = sensing.Signal(r.choice(n.get("signal"), 0, "signal", signalNames))
	d.Fading = r.flag(n.get("fading"))
	sensors := int(r.integer(n.get("sensors"), 1, 1, MaxSensors))
	if !places || n.get("sensors") != nil {
		if votes := r.votes(n.get("fusion"), sensors); sensors > 1 {
			d.Sensors, d.Votes = sensors, votes
		}
	}
	if d.Detection == 0 {
		d.FalseAlarm = cmp.Or(d.FalseAlarm, DefaultFalseAlarm)
	} else {
		r.oneOf(n, "[detector]", "false_alarm", "detection")
	}
	return d
}

// Sensors lists the hosts that sense for all senders.
func (s *Scenario) Sensors() (hosts []int) {
	for i, h := range s.Hosts {
		if h.Sensor {
			hosts = append(hosts, i)
		}
	}
	return hosts
}

// enlistSensors makes a team of each sender and the sensors of a network with places, unless the detector's table n has
// its size.
func (r *reader) enlistSensors(n *node, s *Scenario) {
	switch size := 1 + len(s.Sensors()); {
	case size > MaxSensors:
		r.fail(s.Propagation.Place.Errorf("%d hosts are sensors, and the limit is %d", size-1, MaxSensors-1))
	case n == nil || n.get("sensors") == nil:
		if votes := r.votes(r.table(n, "[detector]", detectorKeys...).get("fusion"), size); size > 1 {
			s.Detector.Sensors, s.Detector.Votes = size, votes
		}
	case s.Detector.Size() < size:
		r.failf(n.get("sensors"), "sensors counts the sender and the %d hosts that are sensors, so it must be at least %d", size-1, size)
	}
}

// votes reads a fusion rule as a [sensing.Team]'s Votes.
func (r *reader) votes(n *node, sensors int) int {
	if n == nil {
		return 1
	}
	text := strings.ToLower(strings.TrimSpace(n.text))
	if votes, named := map[string]int{"or": 1, "majority": sensors/2 + 1, "and": sensors, "sum": 0}[text]; named {
		return votes
	}
	votes, err := strconv.Atoi(strings.TrimSuffix(text, fmt.Sprintf("-of-%d", sensors)))
	if err != nil || votes < 1 || votes > sensors {
		r.failf(n, `with sensors = %d, fusion must be "or", "majority", "and", "sum", or like "%d-of-%[1]d", not %[3]s`,
			sensors, min(2, sensors), shown(n))
	}
	return votes
}

// Fusion names the rule of a team, and is empty for one detector.
func (d *Detector) Fusion() string {
	switch {
	case d.Size() == 1:
		return ""
	case d.Votes == 0:
		return "sum"
	case d.Votes == 1:
		return "or"
	}
	return fmt.Sprintf("%d-of-%d", d.Votes, d.Sensors)
}

// Team is the detectors that judge a band together. It is one for perfect sensing.
func (s *Scenario) Team() sensing.Team {
	if s.Detector == nil {
		return sensing.Team{}
	}
	return s.Detector.Team
}
