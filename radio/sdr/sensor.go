package sdr

import (
	"time"

	"crnode/radio"
	"crnode/sensing"
)

// Judge decides on windows of one band. A [sensing.Detector] is one.
type Judge interface {
	Decide(window []complex64) sensing.Decision
}

// TimedJudge is a judge that wants to know when each window begins, as a [sensing.Adaptive] does.
type TimedJudge interface {
	DecideAt(window []complex64, at time.Duration) sensing.Decision
}

// Sensor implements [radio.Sensor] by energy detection.
type Sensor struct {
	tuner
	newJudge func(band int, m *sensing.Meter) (Judge, error)
	judges   map[sensed]judge
	last     sensing.Decision
	latest   Judge // that made it
}

type sensed struct {
	band   int
	length time.Duration
}

type judge struct {
	Judge
	samples int
}

// NewSensor returns a sensor that calls newJudge when it first senses a band for a length of time.
func NewSensor(c Config, source Source, newJudge func(band int, m *sensing.Meter) (Judge, error)) *Sensor {
	return &Sensor{tuner: tuner{Config: c, source: source}, newJudge: newJudge, judges: map[sensed]judge{}}
}

// Sense implements [radio.Sensor].
func (s *Sensor) Sense(span radio.Span) (busy bool, err error) {
	j, err := s.judgeFor(span)
	if err != nil {
		return true, err
	}
	window, err := s.capture(span.Band, s.start(span), j.samples)
	if err != nil {
		return true, err
	}
	if timed, ok := j.Judge.(TimedJudge); ok {
		s.last = timed.DecideAt(window, s.start(span))
	} else {
		s.last = j.Decide(window)
	}
	s.latest = j.Judge
	return s.last.Busy(), nil
}

func (s *Sensor) judgeFor(span radio.Span) (j judge, err error) {
	key := sensed{span.Band, span.Length}
	if j, ok := s.judges[key]; ok {
		return j, nil
	}
	if _, err := s.band(span); err != nil {
		return j, err
	}
	meter, err := s.Meter(span.Band, span.Length)
	if err != nil {
		return j, err
	}
	if j.Judge, err = s.newJudge(span.Band, meter); err == nil {
		j.samples = meter.Len()
		s.judges[key] = j
	}
	return j, err
}

// Decision is that of the latest Sense.
func (s *Sensor) Decision() sensing.Decision { return s.last }

// Voter is a judge that can put a decision of its own into a team's terms.
type Voter interface {
	Vote(sensing.Decision) sensing.Vote
}

// Vote is the latest decision for a team. That of a judge who is no [Voter] is always "busy".
func (s *Sensor) Vote() sensing.Vote {
	if voter, ok := s.latest.(Voter); ok {
		return voter.Vote(s.last)
	}
	return sensing.NewVote(s.last, sensing.Floor{})
}

// Window is the samples of the latest Sense, valid until the next.
func (s *Sensor) Window() []complex64 { return s.samples }
