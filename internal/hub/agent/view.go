package agent

import (
	"fmt"
	"strconv"

	"crnode/scheduler"
)

// halfBacklog is the one that a view shows as a half.
const halfBacklog = 8

// view is the latest that is known of some users, as numbers from −1 to 1 for a neural network. Training and serving
// both make it here, so an agent meets the same numbers in each. docs/policies.md lists them.
type view struct {
	// first is the number of its first user.
	first int
	// values has these in order. The first two are by band, and the others by user.
	values                            []float32
	verdicts, faded, backlogs, bursts []float32
	sensedIn                          []int64
}

func newView(bands, first, users int) *view {
	v := &view{first: first, values: make([]float32, 2*(bands+users)), sensedIn: make([]int64, bands)}
	v.verdicts, v.faded = v.values[:bands], v.values[bands:2*bands]
	v.backlogs, v.bursts = v.values[2*bands:][:users], v.values[2*bands+users:]
	return v
}

// views are the scheduler's one, or one for each user, or none.
type views []*view

// usersView is the kind in which each user sees only its own reports.
const usersView = "users"

func newViews(kind string, s Setup) (all views, err error) {
	switch kind {
	case "":
	case "scheduler":
		all = views{newView(len(s.Bands), 0, len(s.Users))}
	case usersView:
		for k := range s.Users {
			all = append(all, newView(len(s.Bands), k, 1))
		}
	default:
		err = fmt.Errorf(`there is no view %q: choose "scheduler" or "users"`, kind)
	}
	return all, err
}

func (all views) update(s *scheduler.Situation) {
	if len(all) == 0 {
		return
	}
	for _, o := range s.Observations {
		all[min(o.User, len(all)-1)].observe(o, s.Slot-int64(o.Age))
	}
	for _, v := range all {
		for j, verdict := range v.verdicts {
			v.faded[j] = verdict / float32(max(1, s.Slot-v.sensedIn[j]))
		}
		for k := range v.backlogs {
			backlog := max(0, s.Backlog[v.first+k])
			v.backlogs[k] = float32(backlog / (backlog + halfBacklog))
		}
	}
}

func (v *view) observe(o scheduler.Observation, slot int64) {
	switch burst := &v.bursts[o.User-v.first]; {
	case o.Acked > 0:
		*burst = 1
	case o.Sent:
		*burst = -1
	default:
		*burst = 0
	}
	if o.Verdict != scheduler.NotSensed && slot >= v.sensedIn[o.Band] {
		v.verdicts[o.Band], v.sensedIn[o.Band] = float32(o.Verdict), slot
	}
}

// appendJSON appends them as a question's key, if there are any.
func (all views) appendJSON(b []byte) []byte {
	if len(all) == 0 {
		return b
	}
	b = append(b, `,"views":[`...)
	for _, v := range all {
		b = append(b, '[')
		for _, value := range v.values {
			b = append(strconv.AppendFloat(b, float64(value), 'g', -1, 32), ',')
		}
		b = append(b[:len(b)-1], "],"...)
	}
	return append(b[:len(b)-1], ']')
}
