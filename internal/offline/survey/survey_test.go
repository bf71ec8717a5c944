package survey

import (
	"cmp"
	"context"
	"errors"
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"gonum.org/v1/gonum/dsp/fourier"
	"gonum.org/v1/gonum/stat/distuv"

	"crnode/internal/dsp"
	"crnode/radio/iq"
	"crnode/test/testenv"
	"crnode/unit"
)

var scenes = flag.Int("scenes", 15, "how many sites to make up")

func options(channels string) Options {
	return Options{Grid: testenv.Must(ParseGrid(channels)), Window: time.Millisecond, Slot: 10 * time.Millisecond, FalseAlarm: 1e-4, Warn: func(string) {}}
}

func byFrequency(s *Survey) []Channel {
	return slices.SortedFunc(slices.Values(s.Channels), func(a, b Channel) int { return cmp.Compare(a.Frequency, b.Frequency) })
}

// picture has a dot for each channel that is free, # for each that is busy, and o for each that is both at times.
func picture(s *Survey) (text string) {
	for _, c := range byFrequency(s) {
		switch {
		case c.Availability > 0.97:
			text += "."
		case c.Availability < 0.03:
			text += "#"
		default:
			text += "o"
		}
	}
	return text
}

func (i Interval) holds(value float64) bool {
	return (i[0] == nil || *i[0] <= value) && (i[1] == nil || value <= *i[1])
}

// The primary keeps to slots of its own, and each window that it reaches into is busy.
func TestIntervalsHoldTheTrueChain19TimesIn20(t *testing.T) {
	const runs, slots, step = 200, 1500, 10
	for _, c := range [][2]float64{{0.9, 0.3}, {0.98, 0.03}, {0.5, 0.5}, {0.3, 0.9}} {
		stay, become := c[0], c[1]
		availability, held := become/(1-stay+become), map[string]int{}
		var widths float64
		for seed := range uint64(runs) {
			rng, tally := rand.New(rand.NewPCG(seed, 1)), newTally(step)
			for slot, on := 0, rng.Float64() > availability; slot < slots; slot++ {
				was := on
				on = rng.Float64() > map[bool]float64{true: become, false: stay}[on]
				for window := range step {
					tally.add(map[bool]state{true: busy, false: free}[on || (was && window == 0) || rng.Float64() < 1e-4])
				}
			}
			got := tally.channel(looking{1e-3, windowBlur, 1e-4})
			widths += (*got.StayFreeInterval[1] - *got.StayFreeInterval[0]) / runs
			for name, holds := range map[string]bool{
				"availability": got.AvailabilityInterval.holds(availability), "stay_free": got.StayFreeInterval.holds(stay),
				"become_free": got.BecomeFreeInterval.holds(become), "idle": got.MeanIdleInterval.holds(0.01 / (1 - stay)),
				"busy": got.MeanBusyInterval.holds(0.01 / become),
			} {
				held[name] += map[bool]int{true: 1}[holds]
			}
		}
		for name, count := range held {
			if count < runs*92/100 {
				t.Errorf("%v: the interval of %s holds in %d of %d runs", c, name, count, runs)
			}
		}
		// Theory's width, and the two windows by which a spell's length is in doubt.
		if want := 2*1.96*math.Sqrt(stay*(1-stay)/(slots*availability)) + 4.0/step*(1-stay)*(1-stay); widths > 1.4*want {
			t.Errorf("%v: stay_free's interval is %.3f wide, and need be only %.3f", c, widths, want)
		}
	}
}

func TestWhatCannotBeKnownIsNil(t *testing.T) {
	of := func(states string) Channel {
		tally := newTally(1)
		for _, s := range states {
			tally.add(state(strings.IndexRune(".x?", s)))
		}
		return tally.channel(looking{seconds: 2})
	}
	if c := of(strings.Repeat(".", 100)); c.BecomeFree != nil || c.MeanIdle != nil || c.MeanIdleInterval[1] != nil || *c.StayFree != 1 || c.TooShort || c.TooSlow {
		t.Errorf("always free: %+v", c)
	}
	if c := of(strings.Repeat(".x", 100)); !c.TooSlow || c.MeanBusy != nil || c.Availability != 0.5 || c.TooShort {
		t.Errorf("in turn: %+v", c)
	}
	if c := of("......xxxxxx......"); !c.TooShort || *c.MeanBusy != 12 {
		t.Errorf("one spell: %+v", c)
	}
	if c := of(strings.Repeat(".?", 100)); c.Availability != 0.5 || c.Measured != 0.5 || *c.AvailabilityInterval[1] != 1 {
		t.Errorf("half unmeasured: %+v", c)
	}
}

// scene has a kind of picture for each channel, and a floor that slopes and ripples over them.
type scene struct {
	kinds         string
	slope, ripple float64
}

func newScene(rng *rand.Rand, channels int) (s scene) {
	for len(s.kinds) < channels {
		s.kinds += strings.Repeat(string("..o#"[rng.IntN(4)]), 1+rng.IntN(3))
	}
	return scene{s.kinds[:channels], 16 * (rng.Float64() - 0.5), 1.5 * rng.Float64()}
}

// power is at a place from 0 to 1 across the channels. A signal lies 8 dB over the floor.
func (s scene) power(place float64, on []bool) float64 {
	level := unit.Decibel(s.slope*place + s.ripple*math.Sin(2*math.Pi*3*place))
	channel, within := math.Modf(place * float64(len(s.kinds)))
	if place >= 0 && place < 1 && on[int(channel)] && within > 0.15 && within < 0.85 {
		level += 9
	}
	return level.Ratio()
}

func (s scene) step(on []bool, rng *rand.Rand) {
	for i, kind := range s.kinds {
		on[i] = kind == '#' || (kind == 'o' && on[i] != (rng.Float64() < 0.3))
	}
}

func TestALogsFloorIsFoundWhereItSlopesRipplesAndRollsOff(t *testing.T) {
	t.Parallel()
	const channels, sweeps = 40, 90
	for seed := range uint64(*scenes) {
		rng := rand.New(rand.NewPCG(seed, 2))
		s, on, bins, hops := newScene(rng, channels), make([]bool, channels), 320<<rng.IntN(2), []int{1, 4, 10}[rng.IntN(3)]
		noise, rollOff := distuv.Gamma{Alpha: math.Pow(10, 1.3+2*rng.Float64()), Src: rng}, 5*float64(seed%2)
		noise.Beta = noise.Alpha
		var text strings.Builder
		for sweep := range sweeps {
			s.step(on, rng)
			for bin, width := 0, bins/hops; bin < bins; bin++ {
				if low := 400e6 + 40e6*float64(bin)/float64(bins); bin%width == 0 {
					fmt.Fprintf(&text, "\n2026-02-15, 12:%02d:%02d, %.0f, %.0f, %g, 10", sweep/60, sweep%60, low, low+40e6/float64(hops), 40e6/float64(bins))
				}
				outwards := math.Abs(2*(float64(bin%width)+0.5)/float64(width) - 1)
				level := float64(unit.Decibels(s.power((float64(bin)+0.5)/float64(bins), on)*noise.Rand())) - rollOff*math.Pow(outwards, 8)
				fmt.Fprintf(&text, ", %.2f", level-60)
			}
		}
		got := testenv.Must(Log(context.Background(), testenv.File(t, "site.csv", text.String()+"\n"), options("400M:440M:1M")))
		if picture(got) != s.kinds || got.Sweeps != sweeps || *got.Step != 1 || !strings.Contains(got.Warnings[0], "too slow") {
			t.Errorf("seed %d, %d bins in %d hops of %.0f samples, %+v:\n%s\n%s", seed, bins, hops, noise.Alpha, s, s.kinds, picture(got))
		}
	}
}

// The truth is model-labelled from the levels: a free channel lies within 0.7 dB of the floor in every bin and sweep, and a
// busy one 2.5 dB over it in some bin of every sweep. The others are not judged.
func TestTheRealSurveysFreeTVChannels(t *testing.T) {
	const truth = "...#.#.?...#.??.#..#.....#...??#..######"
	got := picture(testenv.Must(Log(context.Background(), testenv.Shared(t, "occupancy/rtl_power.csv"), options("470M:790M:8M"))))
	for i := range truth {
		if truth[i] != '?' && got[i] != truth[i] {
			t.Fatalf("\n%s, not\n%s", got, truth)
		}
	}
}

const rate, slotSamples = 400e3, 4000

func record(t *testing.T, samples []complex64) string {
	path := filepath.Join(t.TempDir(), "site.sigmf-meta")
	recorder := testenv.Must(iq.Create(path, iq.Info{Rate: rate, Center: 100e6}))
	testenv.Must(0, errors.Join(recorder.Write(samples), recorder.Close()))
	return path
}

func TestARecordingsChannelsAreFoundOverAFloorThatSlopesAndRipples(t *testing.T) {
	t.Parallel()
	const channels = 16
	fft := fourier.NewCmplxFFT(slotSamples)
	for seed := range uint64(*scenes / 3) {
		rng := rand.New(rand.NewPCG(seed, 3))
		s, on, x := newScene(rng, channels), make([]bool, channels), make([]complex128, slotSamples)
		var samples []complex64
		for range 250 {
			s.step(on, rng)
			for i := range x {
				x[i] = complex(rng.NormFloat64(), rng.NormFloat64()) * complex(1e-4*math.Sqrt(s.power(fft.Freq(i)/0.8+0.5, on)), 0)
			}
			for _, sample := range fft.Sequence(x, x) {
				samples = append(samples, complex64(sample))
			}
		}
		o := options("99.84M:100.16M:20k")
		o.Window = 2 * time.Millisecond
		if got := testenv.Must(Recording(context.Background(), record(t, samples), o)); picture(got) != s.kinds {
			t.Errorf("seed %d, %+v:\n%s\n%s", seed, s, s.kinds, picture(got))
		}
	}
}

func TestSignalsThatFillTheCaptureAreBusyAndChannelsBeyondItUnmeasured(t *testing.T) {
	t.Parallel()
	rng := rand.New(rand.NewPCG(1, 4))
	samples := make([]complex64, 400*slotSamples)
	dsp.AddNoise(samples, 1e-4, rng)
	lte := slices.Clone(samples[:100*slotSamples])
	testenv.OFDM{Size: 128, Prefix: 9, Width: 0.95, Load: 0.5}.Add(lte, 3e-4, rng)
	got := testenv.Must(Recording(context.Background(), record(t, lte), options("99.84M:100.24M:20k")))
	if c := byFrequency(got); picture(got) != strings.Repeat("#", 20) || c[15].Measured != 1 || c[19].Measured != 0 {
		t.Errorf("OFDM: %s, %q", picture(got), got.Warnings)
	}
	// This one is like noise, and passes for it until it pauses, long after the first windows were judged.
	dsp.AddNoise(samples[:300*slotSamples], 1e-3, rng)
	for _, c := range testenv.Must(Recording(context.Background(), record(t, samples), options("99.9M:100.1M:100k"))).Channels {
		if c.Availability > 0.25 || c.Availability < 0.15 {
			t.Errorf("a primary that is on for the first three quarters leaves %.2f", c.Availability)
		}
	}
}

func TestShortBurstsRankUnderLongOnesOfMoreAirtime(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 5))
	samples, ones := make([]complex64, 200*slotSamples), slices.Repeat([]complex64{1}, 20*slotSamples)
	dsp.AddNoise(samples, 1e-4, rng)
	for slot := 0; slot < 200; slot += 2 {
		dsp.MixAdd(samples[slot*slotSamples:][:slotSamples/10], ones[:slotSamples/10], 0.03, -0.125)
	}
	for _, slot := range []int{50, 150} {
		dsp.MixAdd(samples[slot*slotSamples:][:len(ones)], ones, 0.03, 0.125)
	}
	c := testenv.Must(Recording(context.Background(), record(t, samples), options("99.9M:100.1M:100k"))).Channels
	testenv.Near(t, "the best's clear slots", c[0].Clear, 0.79, 0.01)
	testenv.Near(t, "the other's clear slots", c[1].Clear, 0.5, 0.01)
	testenv.Near(t, "the other's availability", c[1].Availability, 0.95, 0.005)
	testenv.Near(t, "its mean idle time", *c[1].MeanIdle, 0.019, 0.0005)
}
