package node

import (
	"fmt"
	"time"

	"crnode/internal/host/relay"
	"crnode/internal/host/station"
	"crnode/internal/network/flow"
	"crnode/internal/network/outcome"
	"crnode/internal/schedule"
	"crnode/internal/wire/control"
	"crnode/internal/wire/datagram"
	"crnode/mac"
	"crnode/radio"
	"crnode/sensing"
)

// sender wakes at least twice in a slot. When a round's sensing time is over, it senses, and may then wait for what
// others have heard. When the last slot's feedback has come, or can be waited for no longer, it finishes that slot and
// sends in this one.
type sender struct {
	*Node
	station *station.Sender
	outlet  *relay.Outlet // or nil
	load    float64
	// delays are those of the packets that were delivered since the last report.
	delays       []radio.Slot
	spectrometer *outcome.Spectrometer

	slot  radio.Slot
	stage stage
	// Once the slot is begun, these are the grant, the layout and the era that it is sensed under, and the
	// grant's order.
	order        schedule.Order
	sensedGrant  control.Grant
	sensedTiming mac.Timing
	sensedEra    int

	last     unfinished
	sequence uint32 // of the latest burst's first packet
	burst    []byte // as it goes over UDP
}

// unfinished is the slot before, whose report is still to go.
type unfinished struct {
	open bool
	// waiting is set until its feedback has come.
	waiting bool
	// number is the scheduler's for the slot, of which the clock may have been unsure.
	number radio.Slot
	unsure bool
	levels []byte
	vote   *sensing.Vote // or nil
}

func newSender(n *Node) (*sender, error) {
	if size := n.setup.PacketBytes(); n.radios.Transmitter == nil && size > datagram.MaxPayload {
		return nil, fmt.Errorf("packets of %d bytes do not fit UDP, which carries %d", size, datagram.MaxPayload)
	} else if most := datagram.MaxPayload / (size + 1); n.radios.Transmitter == nil && n.timing.MaxPackets > max(1, most) {
		return nil, fmt.Errorf("without a transmitter a burst must fit UDP, which carries %d packets of %d bytes: lower slot.max_packets",
			most, size)
	}
	s := &sender{Node: n, load: n.setup.ArrivalRate, spectrometer: outcome.NewSpectrometer()}
	if n.relay != nil {
		link := relay.OutletConfig{Link: n.setup.Link, QueueLimit: n.setup.QueueLimit, Traffic: n.setup.Traffic, CarriesIP: n.CarriesIP}
		s.outlet = n.relay.Outlet(link, n.setup.Relay.Flows)
	}
	s.station = station.NewSender(station.Config{
		Link:          n.setup.Link,
		QueueLimit:    n.setup.QueueLimit,
		Timing:        n.timing,
		Traffic:       n.setup.Traffic,
		Seed:          n.setup.Seed,
		Packets:       n.Packets,
		Outlet:        s.outlet,
		Delivered:     func(delay radio.Slot) { s.delays = append(s.delays, delay) },
		FirstSequence: n.Life,
		Sensor:        s,
		Transmitter:   s,
	})
	return s, nil
}

// stage is what a sender waits for.
type stage int

const (
	// firstRound and laterRound wait for a round's sensing time to end.
	firstRound stage = iota
	laterRound
	// findings waits for the sensors, and leaders for the scheduler's word on the links that went before.
	findings
	leaders
	sending
)

// try is the one at hand, and round the slot's layout for it.
func (s *sender) try() control.Try  { return s.sensedGrant.Try(s.station.Tried()) }
func (s *sender) round() mac.Timing { return s.sensedTiming.InRound(s.try().Round) }

func (s *sender) due() time.Duration {
	switch t := s.round(); {
	case s.stage == firstRound:
		grant, timing := s.grant(s.slot)
		return s.at(s.slot, timing.InRound(grant.Try(0).Round).Sensing)
	case s.stage == laterRound:
		return s.at(s.slot, t.Sensing)
	case s.stage == findings:
		return s.findingsDue()
	case s.stage == leaders:
		return s.leadersDue()
	case !s.last.waiting && s.radios.Simulated:
		return s.at(s.slot, 0)
	case !s.last.waiting:
		// A datagram leaves at once, so the slot must have begun whatever the clock's error.
		return s.at(s.slot, s.tolerance())
	case s.onAir():
		return s.at(s.slot, t.Sensing+t.Turnaround()/2)
	default:
		return s.at(s.slot, t.Sensing+t.Turnaround()+t.Airtime()/4)
	}
}

func (s *sender) wake() error {
	switch s.stage {
	case firstRound:
		return s.begin()
	case laterRound:
		s.sense()
	case findings:
		s.fuse()
	case leaders:
		s.follow()
	default:
		return s.send()
	}
	return nil
}

func (s *sender) inTime() bool {
	t := s.round()
	return s.now() < s.at(s.slot, t.Sensing+t.Turnaround()+t.Airtime()*3/4)
}

func (s *sender) begin() error {
	s.station.Forget()
	s.stage, s.sensedEra = sending, s.era
	s.sensedGrant, s.sensedTiming = s.grant(s.slot)
	if s.sensedGrant.Band == mac.NoBand || !s.inTime() || !s.synchronised() || !s.inRun(s.slot) {
		return s.prepare(s.slot + 1)
	}
	s.order = s.sensedGrant.AppendOrder(s.order[:0])
	s.station.Retime(s.sensedTiming)
	s.station.Begin(s.slot, s.order)
	s.sense()
	return nil
}

func (s *sender) sense() {
	busy, err := s.station.Sense()
	if err == nil && s.setup.Sensors > 1 && s.radios.Vote != nil {
		s.stage = findings
		return
	}
	s.judge(busy, err)
}

func (s *sender) send() error {
	s.finishLast()
	var err error
	if inTime := s.inTime(); s.inRun(s.slot) {
		err = s.step(inTime)
	}
	s.slot++
	s.stage = firstRound
	if err != nil {
		return err
	}
	return s.prepare(s.slot)
}

// step sends in the slot, or misses it for the first cause that applies.
func (s *sender) step(inTime bool) (err error) {
	// The grant is looked up again: it may have been dropped, or the clock set, since the sensing.
	grant, _ := s.grant(s.slot)
	if s.sensedEra != s.era {
		s.station.Forget()
	}
	if s.outlet != nil {
		s.outlet.Begin(s.endOf(s.slot), grant.Serve)
	}
	turn := mac.Missed
	switch {
	case grant.Slot != s.slot:
		s.station.Skip(s.slot, mac.MissNoGrant)
	case s.clashes(s.slot):
		s.station.Skip(s.slot, mac.MissClash)
	case grant.Band != mac.NoBand && !s.path.paired():
		s.station.Skip(s.slot, mac.MissNoPeer)
	case !s.synchronised():
		s.station.Skip(s.slot, mac.MissClock)
	case !inTime:
		s.station.Skip(s.slot, mac.MissLate)
	default:
		turn, err = s.station.Send(s.slot, grant.Band)
	}
	if grant.Leads && turn == mac.Sent {
		s.tellProgress(control.Sends)
	} else if grant.Leads {
		s.tellProgress(control.Silent)
	}
	if grant.Slot == s.slot {
		s.load, s.timing = grant.ArrivalRate, s.sensedTiming
	}
	s.last = unfinished{open: true, waiting: turn == mac.Sent, number: s.slot - s.bias, unsure: !s.synchronised()}
	if s.radios.Window != nil && turn != mac.Missed && turn != mac.Unassigned {
		levels := s.spectrometer.Measure(s.radios.Window())
		if s.last.levels = levels[:]; s.setup.Sensors > 1 && s.radios.Vote != nil {
			s.last.vote = new(s.radios.Vote())
		}
	}
	return err
}

// finishLast lets the last slot's packets arrive, and reports it.
func (s *sender) finishLast() {
	last := s.last
	s.last = unfinished{}
	if !last.open {
		return
	}
	if err := s.fault(); err != nil {
		s.station.Retract(mac.MissOf(err))
	}
	report := control.NewReport(last.number, *s.station.Finish(s.load))
	report.Miss = knownMiss(report.Miss, s.run.revision)
	// Slots that a pause left far behind are of no use to the scheduler; the counts cover them.
	recent := s.now() < s.at(s.slot+control.MaxHorizon, 0)
	// A scheduler of the first release drops a node that reports a slot too early.
	welcome := s.run.revision > 0 || (s.synchronised() && !last.unsure)
	if s.connected && recent && welcome {
		report.Unsure, report.Sequence, report.Levels = last.unsure, s.sequence, last.levels
		report.Counts, report.Delays, report.Vote = new(s.Node.counts()), s.delays, last.vote
		if s.outlet != nil && s.outlet.Leads() {
			report.Backlog = new(flow.Backlog)
			s.relay.Backlog(report.Backlog)
		}
		// The report may end the run, so the news goes first.
		s.tellNews()
		s.host.Send(control.Message{Report: report})
	}
	s.delays = nil
}

// knownMiss is the nearest cause that a scheduler of a revision knows.
func knownMiss(cause mac.Miss, revision int) mac.Miss {
	switch {
	case cause == mac.MissClash && revision < control.MeshRevision:
		return mac.MissNoGrant
	case cause == mac.MissDuty && revision == 0:
		return mac.MissForbidden
	case cause == mac.MissBroken && revision == 0:
		return mac.MissLate
	}
	return cause
}

func (s *sender) datagram(d datagram.Datagram) {
	delivered := s.station.Hear(d.Feedback(s.setup.Link))
	s.last.waiting = s.last.waiting && !delivered && d.Slot != s.slot-1
}

func (s *sender) counts() outcome.Counts { return s.station.Counts() }

func (s *sender) next() radio.Slot { return s.slot }

func (s *sender) stop() { s.finishLast() }

// Sense implements [radio.Sensor] for the station, with the node's radio or by the scheduler's word.
func (s *sender) Sense(span radio.Span) (bool, error) {
	if s.radios.Sensor == nil {
		return s.try().Busy, nil
	}
	return s.radios.Sensor.Sense(s.onRadio(span))
}

// Decision implements [station.Detector].
func (s *sender) Decision() sensing.Decision {
	if detector, ok := s.radios.Sensor.(station.Detector); ok {
		return detector.Decision()
	}
	return sensing.Decision{}
}

// Transmit implements [radio.Transmitter] for the station, with the node's radio or over UDP.
func (s *sender) Transmit(span radio.Span, f radio.Frame) error {
	s.sequence = f.Sequence
	if s.radios.Transmitter != nil {
		return s.radios.Transmitter.Transmit(s.onRadio(span), f)
	}
	s.sendData(span, f.Payload)
	return nil
}

// TransmitBurst implements [radio.BurstTransmitter] in the same way.
func (s *sender) TransmitBurst(span radio.Span, frames []radio.Frame) (int, error) {
	s.sequence = frames[0].Sequence
	if s.radios.Transmitter != nil {
		return radio.TransmitBurst(s.radios.Transmitter, s.onRadio(span), frames)
	}
	s.burst = datagram.AppendBurst(s.burst[:0], frames)
	s.sendData(span, s.burst)
	return len(frames), nil
}

func (s *sender) sendData(span radio.Span, payload []byte) {
	if s.try().Contested {
		s.tell(control.Message{Sent: &control.Notice{Slot: span.Slot - s.bias, Round: s.try().Round}})
	}
	if !s.try().Lost {
		s.sendDatagram(datagram.Datagram{
			Kind:     datagram.Data,
			Band:     span.Band,
			Slot:     span.Slot,
			Sequence: s.sequence,
			Payload:  payload,
		})
	}
}
