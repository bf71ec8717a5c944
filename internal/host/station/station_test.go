package station

import (
	"errors"
	"slices"
	"testing"
	"time"

	"crnode/internal/schedule"
	"crnode/mac"
	"crnode/radio"
)

var timing = mac.Timing{Duration: 10 * time.Millisecond, Sensing: time.Millisecond, PacketBits: 64}

// bench is a radio with a set verdict on each band, which notes what is asked of it.
type bench struct {
	busy         [3]bool
	failing      [3]error
	sensed, sent []radio.Span
	frame        radio.Frame
}

func (b *bench) Sense(span radio.Span) (bool, error) {
	b.sensed = append(b.sensed, span)
	return b.busy[span.Band], b.failing[span.Band]
}

func (b *bench) Transmit(span radio.Span, f radio.Frame) error {
	b.sent, b.frame = append(b.sent, span), f
	return nil
}

func (b *bench) Receive(span radio.Span, _ int) (radio.Frame, bool, error) {
	return b.frame, slices.Contains(b.sent, span), nil
}

// loaded returns a sender that has a packet for slot 1.
func loaded(b *bench) *Sender {
	s := NewSender(Config{QueueLimit: 5, Timing: timing, Sensor: b, Transmitter: b})
	s.Skip(0, mac.MissNoGrant)
	s.Finish(1)
	return s
}

func TestAnOrderIsTriedUpToItsFirstFreeBandInEveryState(t *testing.T) {
	order := schedule.Order{{Round: 0, Band: 2}, {Round: 1, Band: 0}, {Round: 3, Band: 1}}
	for state := range 27 {
		// Each band is free, busy or failing. The slot ends at the first try that is not busy.
		b, last, want := new(bench), len(order)-1, mac.Deferred
		for i, digits := len(order)-1, state; i >= 0; i, digits = i-1, digits/3 {
			switch digits % 3 {
			case 0:
				b.busy[order[i].Band] = true
			case 1:
				last, want = i, mac.Sent
			default:
				b.failing[order[i].Band], last, want = radio.ErrStale, i, mac.Missed
			}
		}
		s := loaded(b)
		s.Begin(1, order)
		for round := range 4 {
			if _, _, err := s.Step(round); err != nil {
				t.Fatal(err)
			}
		}
		var answer mac.Feedback
		if answered, err := NewReceiver(timing, 0, b, func(radio.Frame) {}).Listen(1, order, &answer); !answered || err != nil {
			t.Fatal(answered, err)
		}
		s.Hear(answer)
		report, try := s.Finish(0), order[last]
		if report.Turn != want || report.Band != try.Band || report.Round != try.Round || len(b.sensed) != last+1 {
			t.Fatalf("state %d: %+v after %v", state, report, b.sensed)
		}
		var bursts []radio.Span
		if start := time.Duration(try.Round+1) * time.Millisecond; want == mac.Sent {
			bursts = append(bursts, radio.Span{Slot: 1, Band: try.Band, Start: start, Length: timing.Duration - start})
		}
		if !slices.Equal(b.sent, bursts) || report.Delivered != len(bursts) || b.sensed[last].Start != time.Duration(try.Round)*time.Millisecond {
			t.Errorf("state %d: it senses %v, sends %v, and delivers %d", state, b.sensed, b.sent, report.Delivered)
		}
	}
}

func TestNothingIsSentOnAVerdictThatIsNotForThisGrant(t *testing.T) {
	for name, send := range map[string]func(*Sender) (mac.Turn, error){
		"another slot": func(s *Sender) (mac.Turn, error) { return s.Send(2, 0) },
		"another band": func(s *Sender) (mac.Turn, error) { return s.Send(1, 1) },
		"forgotten":    func(s *Sender) (mac.Turn, error) { s.Forget(); return s.Send(1, 0) },
		"not sensed":   func(s *Sender) (mac.Turn, error) { s.Begin(2, schedule.Order{{}}); return s.Send(2, 0) },
		"overruled":    func(s *Sender) (mac.Turn, error) { s.Decide(true, radio.ErrNoReport); return s.Send(1, 0) },
	} {
		b := new(bench)
		s := loaded(b)
		s.Begin(1, schedule.Order{{}})
		s.Decide(s.Sense())
		if turn, err := send(s); turn != mac.Missed || err != nil || b.sent != nil {
			t.Errorf("%s: %v, %v, %v", name, turn, err, b.sent)
		}
	}
}

func TestARadiosOwnFailureIsPassedOn(t *testing.T) {
	unplugged := errors.New("unplugged")
	s := loaded(&bench{failing: [3]error{unplugged}})
	s.Begin(1, schedule.Order{{}, {Round: 1, Band: 1}})
	if turn, _, err := s.Step(0); turn != mac.Missed || !errors.Is(err, unplugged) || s.Counts().Queued != 1 {
		t.Error(turn, err)
	}
}
