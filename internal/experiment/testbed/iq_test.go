package testbed

import (
	"context"
	"fmt"
	"testing"

	"crnode/internal/network/analysis"
	"crnode/radio"
	"crnode/test/testenv"
)

func onAir(name string, slots radio.Slot, settings ...string) Experiment {
	return experimentOn(analysis.IQRadio{}, name, slots, settings...)
}

// Every run also checks that each payload arrives unchanged, in order and once.
func TestLongThroughputOnTheAirFollowsThePlan(t *testing.T) {
	testenv.Long(t)
	for name, settings := range map[string][]string{
		"as built in": nil,
		"deep fades":  {"slot.sensing=9ms", "band.*.primary.arrival_rate=0.1", "user.far.snr_db=12"},
		"dongles": {
			"radio.crystal_ppm=10", "radio.dc_offset=0.05", "radio.eight_bit=true", "radio.latency=0.5ms",
			"slot.packet_bits=200", "slot.duration=10ms",
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			e := onAir("ism-868", 4000, append(settings, saturated)...)
			for k, u := range simulate(t, e).Users {
				want := e.Phases[0].Plan.ServiceRate[k]
				testenv.Near(t, u.Name, u.Throughput, want, 0.05*want)
			}
		})
	}
}

func TestAGivenSuccessHoldsOnTheAir(t *testing.T) {
	t.Parallel()
	r := simulate(t, onAir("two-users", 3000, saturated, "band.*.bandwidth=200kHz", "band.b1.frequency=915MHz", "band.b2.frequency=915.3MHz",
		"scheduler.policy=fixed", "user.s1.fixed_band=b2", "user.s1.success=0.4"))
	testenv.Near(t, "NACKs", ratio(int64(r.Users[0].Nacks), r.Users[0].Sent), 0.6, 0.03)
	testenv.Near(t, "false alarms", ratio(r.Users[0].Sent, int64(r.Slots))/r.Bands[1].IdleFraction, 0.99, 0.007)
}

func TestALongerSensingTimeCostsNacks(t *testing.T) {
	if testing.Short() {
		t.Skip("a long simulation, which -short leaves out")
	}
	t.Parallel()
	nacks := func(tau string) analysis.Number {
		all := simulate(t, onAir("ism-868", 400, "slot.sensing="+tau)).Total()
		return ratio(int64(all.Nacks), all.Sent)
	}
	if short, long := nacks("1ms"), nacks("11ms"); !(long > 3*short) {
		t.Errorf("%g of the packets are refused, and with more sensing %g", short, long)
	}
}

func TestLongMissedDetectionsComeOutOfTheSamples(t *testing.T) {
	testenv.Long(t)
	t.Parallel()
	e := onAir("weak-primary", 4000, saturated)
	testenv.Near(t, "the open band's hits", simulate(t, e).Bands[1].Hit, e.Phases[0].Plan.Hit[1], 0.035)
}

func TestLongSlowRetunesAreHeldAndPlannedFor(t *testing.T) {
	testenv.Long(t)
	t.Parallel()
	e := onAir("ism-868", 3000, saturated, "band.high.frequency=915MHz", "band.mid.frequency=433MHz", "radio.retune=30ms", "scheduler.hold_slots=6")
	r := simulate(t, e)
	if all := r.Total(); e.Phases[0].Lost != 2 || all.MissedByCause["stale_samples"] == 0 || !(all.Throughput > 0.97*all.PredictedThroughput) {
		t.Errorf("a retune costs %d slots: %+v", e.Phases[0].Lost, all)
	}
	for _, b := range r.Bands {
		if b.PrimaryCollisions > 0 {
			t.Errorf("a node acted on another band's samples: %+v", b)
		}
	}
}

func TestARealRecordingIsTheBackground(t *testing.T) {
	t.Parallel()
	path := testenv.File(t, "s.toml", fmt.Sprintf(`
slot = { duration = "10ms", sensing = "1ms", packet_bits = 512 }
band = [{ name = "b", bandwidth = "200kHz", recording = %q }]
user = [{ name = "u", arrival_rate = 1, snr_db = 15 }]`, testenv.Shared(t, testenv.Capture)))
	// The recording lasts 65 slots, and its bursts are in the sensing times of slots 24, 46 and 47. They begin in slots 23
	// and 45, after the sensing.
	r := simulate(t, onAir(path, 10*65))
	if u := r.Users[0]; u.Sent > 10*62 || u.Sent < 10*60 || r.Bands[0].PrimaryCollisions != 10*2 || u.Delivered < u.Sent*9/10 {
		t.Errorf("%+v", r)
	}
}

func TestTheAirRunsOverSockets(t *testing.T) {
	if testing.Short() {
		t.Skip("renders samples in real time, which -short leaves out")
	}
	r, err := Run(context.Background(), onAir("ism-868", 40))
	if err != nil || r.Total().Delivered == 0 {
		t.Fatal(r, err)
	}
	checkCounts(t, r)
}

// BenchmarkAir reports how much of one core the built-in network needs to keep real time.
func BenchmarkAir(b *testing.B) {
	e := onAir("ism-868", 200)
	for b.Loop() {
		testenv.Must(Simulate(context.Background(), e))
	}
	b.ReportMetric(b.Elapsed().Seconds()/(float64(b.N)*200*e.Phases[0].Slot.Duration.Seconds()), "cores")
}
