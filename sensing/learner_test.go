package sensing_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"crnode/radio/iq"
	"crnode/sensing"
	"crnode/test/testenv"
	"crnode/unit"
)

// scene learns from windows and scores the decisions against the truth.
type scene struct {
	falseAlarms, quiet, missed, busy float64
	doubt                            sensing.Doubt
}

func (s *scene) play(m *sensing.Meter, windows int, fill func(i int, window []complex64) (busy bool)) {
	learner, window := sensing.NewLearner(m), make([]complex64, m.Len())
	var powers []float64
	var truth []bool
	for i := range windows {
		clear(window)
		truth = append(truth, fill(i, window))
		powers = append(powers, learner.Observe(window))
	}
	var floor sensing.Floor
	floor, s.doubt = learner.Floor()
	threshold := floor.Threshold(0.01)
	for i, power := range powers {
		if truth[i] {
			s.busy++
			if power <= threshold {
				s.missed++
			}
			continue
		}
		s.quiet++
		if power > threshold {
			s.falseAlarms++
		}
	}
}

var narrow = sensing.Band{Rate: 400e3, Offset: 20e3, Width: 100e3, Window: time.Millisecond}

func TestLearnedFloorMeetsTheTargetInWhiteNoise(t *testing.T) {
	for _, b := range []sensing.Band{narrow, {Rate: 10e3, Window: time.Millisecond}, {Rate: 200e3, Window: time.Millisecond}} {
		m, rng := meter(t, b), rand.New(rand.NewPCG(1, 2))
		var s scene
		for range 10 {
			s.play(m, 2000, func(_ int, w []complex64) bool {
				addTone(w, 0.1, 0) // the receiver's spur
				addNoise(w, 1e-3, rng)
				return false
			})
			if s.doubt > sensing.OneLevel {
				t.Errorf("%+v: %v", b, s.doubt)
			}
		}
		testenv.Near(t, fmt.Sprint("false alarms ", b), s.falseAlarms/s.quiet, 0.01, 0.003)
	}
}

// The signal is noise over the whole capture, so only the windows' levels can give it away.
func TestBusyBandsDoNotBecomeTheFloor(t *testing.T) {
	for _, windows := range []int{40, 1000} {
		for _, duty := range []float64{0.1, 0.5, 0.9, 0.95} {
			for _, snr := range []unit.Decibel{5, 20} {
				m, rng := meter(t, narrow), rand.New(rand.NewPCG(3, 4))
				var s scene
				for range 4000 / windows {
					s.play(m, windows, func(i int, w []complex64) bool {
						addNoise(w, 1e-3, rng)
						if float64(i) >= duty*float64(windows) {
							return false
						}
						addNoise(w, 1e-3*snr.Ratio()*(1+rng.ExpFloat64()), rng)
						return true
					})
				}
				if s.missed > 0.002*s.busy || s.falseAlarms > 0.025*s.quiet {
					t.Errorf("%d windows, duty %g, %v: %+v", windows, duty, snr, s)
				}
			}
		}
	}
}

func TestAWeakSignalIsNotAbsorbed(t *testing.T) {
	m, rng := meter(t, sensing.Band{Rate: 200e3, Window: time.Millisecond}), rand.New(rand.NewPCG(5, 6))
	const snr unit.Decibel = -4
	var s scene
	s.play(m, 4000, func(i int, w []complex64) bool {
		addNoise(w, 1e-3*(1+float64(i%2)*snr.Ratio()), rng)
		return i%2 == 1
	})
	testenv.Near(t, "detection", 1-s.missed/s.busy, sensing.Detection(199, sensing.Threshold(199, 0.01), snr, sensing.Gaussian), 0.02)
	testenv.Near(t, "false alarms", s.falseAlarms/s.quiet, 0.01, 0.008)
}

func TestASignalThatStaysOnIsBusyAndDoubted(t *testing.T) {
	whole := sensing.Band{Rate: 400e3, Window: time.Millisecond}
	rng := rand.New(rand.NewPCG(7, 8))
	carrier := func(w []complex64) { addTone(w, 1e-3, 0.0712) }
	for name, c := range map[string]struct {
		band   sensing.Band
		signal func([]complex64)
	}{
		"carrier in a band":    {narrow, carrier},
		"carrier in a capture": {whole, carrier},
		"band filled": {narrow, func(w []complex64) {
			for f := -0.08; f < 0.18; f += 0.004 {
				addTone(w, 3e-5, f+0.004*rng.Float64())
			}
		}},
		"capture filled with PSK": {whole, func(w []complex64) {
			for i := range w {
				w[i] += []complex64{0.1, 0.1i, -0.1, -0.1i}[rng.IntN(4)]
			}
		}},
	} {
		var s scene
		s.play(meter(t, c.band), 40, func(_ int, w []complex64) bool {
			addNoise(w, 1e-3, rng)
			c.signal(w)
			return true
		})
		if s.missed > 0 || s.doubt != sensing.NeverQuiet {
			t.Errorf("%s: %+v", name, s)
		}
	}
}

func TestDropoutsAreNotTheFloor(t *testing.T) {
	rng := rand.New(rand.NewPCG(9, 9))
	var s scene
	s.play(meter(t, narrow), 1000, func(i int, w []complex64) bool {
		addNoise(w, []float64{0, 0, 0, 1e-7, 1e-6, 1e-5, 1e-3}[min(i, 6)], rng)
		return false
	})
	testenv.Near(t, "false alarms", s.falseAlarms/s.quiet, 0.01, 0.01)
}

// The bursts' times are from the recording's own notes. Every excerpt is judged by itself.
func TestRealNoise(t *testing.T) {
	r, err := iq.Open(testenv.Shared(t, testenv.Capture), iq.Info{})
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = r.Close() }()
	samples := make([]complex64, 1<<20)
	if _, err := iq.ReadFull(r, samples); err != nil {
		t.Fatal(err)
	}
	for _, width := range []unit.Hertz{50e3, 200e3, 0} {
		for _, tau := range []time.Duration{250 * time.Microsecond, time.Millisecond, 5 * time.Millisecond} {
			m := meter(t, sensing.Band{Rate: 1.6e6, Width: width, Window: tau})
			var clean []int // the windows that no burst's edge cuts
			var truth []bool
			for at := 0; at+m.Len() <= len(samples); at += m.Len() {
				from, to := float64(at)/1600, float64(at+m.Len())/1600
				inside := (from >= 239.3 && to <= 246) || (from >= 455.6 && to <= 470.3)
				if inside || ((to < 239.2 || from > 246.1) && (to < 455.5 || from > 470.4)) {
					clean, truth = append(clean, at), append(truth, inside)
				}
			}
			for _, length := range []int{40, len(clean)} {
				var s scene
				for first := 0; first+length <= len(clean); first += 7 {
					before := s
					s.play(m, length, func(i int, w []complex64) bool {
						copy(w, samples[clean[first+i]:])
						return truth[first+i]
					})
					if s.falseAlarms-before.falseAlarms > math.Max(4, 0.03*float64(length)) {
						t.Errorf("%v, %v, from window %d: %g false alarms in %d", width, tau, first, s.falseAlarms-before.falseAlarms, length)
					}
				}
				if s.missed > 0 || s.falseAlarms > 0.02*s.quiet {
					t.Errorf("%v, %v, %d windows: %+v", width, tau, length, s)
				}
				t.Logf("%v, %v, %d windows: %.2f%% false alarms", width, tau, length, 100*s.falseAlarms/s.quiet)
			}
		}
	}
}

func TestTrackerFollowsDriftButNotACarrier(t *testing.T) {
	var tracker sensing.Tracker
	for _, step := range []struct{ estimate, want float64 }{{4, 4}, {1, 1}, {1.1, 1.1}, {3, 1.1}, {1.25, 1.25}, {1.45, 1.45}, {1.65, 1.65}, {1.9, 1.9}, {2.1, 1.9}, {0.9, 0.9}} {
		floor, doubt := tracker.Update(sensing.Floor{Power: step.estimate, Samples: 100}, sensing.NoDoubt)
		if floor.Power != step.want || (doubt == sensing.NeverQuiet) != (step.estimate != step.want) {
			t.Fatalf("%+v gave %v, %v", step, floor, doubt)
		}
	}
}
