package modem_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"crnode/radio"
	"crnode/radio/modem"
	"crnode/test/testenv"
)

func TestFrame2Sensitivity(t *testing.T) {
	long(t)
	for _, c := range []channel{
		{step: 4, snr: 1.7, offset: 0.01},
		{step: 2, snr: 1.7, offset: -0.13},
		{step: 8, snr: 1.7, offset: 0.28, ppm: 100, eightBit: true},
	} {
		c.format = modem.Frame2
		share, snr := c.share(modem.QPSK12, 256, 100)
		if !(share >= 0.95) {
			t.Errorf("%+v: %g of the frames arrive", c, share)
		}
		testenv.Near(t, "the reported SNR", snr, c.snr, 0.3)
	}
}

func TestFrame2HardCases(t *testing.T) {
	long(t)
	for _, c := range []struct {
		channel
		scheme       modem.Scheme
		size, frames int
	}{
		{channel{step: 2, snr: 1, ppm: 100}, modem.BPSK12, modem.MaxPayload, 1},
		{channel{step: 2, snr: 27, ppm: -200, offset: 0.2}, modem.QAM256R45, 20000, 3},
		{channel{step: 4, snr: 8, walk: 3e-4}, modem.QPSK12, 1500, 10},
		{channel{step: 2, snr: 60, offset: -0.29}, modem.QAM256R45, 0, 50},
		{channel{step: 2.5, snr: 28, offset: 0.0625, eightBit: true}, modem.QAM256R34, 1, 50},
		{channel{step: 12.8, snr: 26, offset: 0.29, eightBit: true}, modem.QAM256R23, 100, 20},
		{channel{step: 100, snr: 5, offset: -0.25}, modem.QPSK12, 20, 10},
	} {
		c.format = modem.Frame2
		if share, _ := c.share(c.scheme, c.size, c.frames); share != 1 {
			t.Errorf("%+v: %g of the frames arrive", c, share)
		}
	}
}

var frame2 = modem.Config{SamplesPerSymbol: 4, Format: modem.Frame2}

// somePackets can share a burst. Their numbers have gaps, and wrap around.
func somePackets(count, size int, rng *rand.Rand) (frames []radio.Frame) {
	for i := range count {
		f := randomFrame(size, rng)
		f.Link, f.Sequence = 7, math.MaxUint32-10+uint32(3*i)
		frames = append(frames, f)
	}
	return frames
}

func framesOf(found []modem.Reception) (frames []radio.Frame) {
	for _, r := range found {
		frames = append(frames, r.Frame)
	}
	return frames
}

func TestEachPacketOfABurstStandsAlone(t *testing.T) {
	sent := somePackets(8, 256, rand.New(rand.NewPCG(1, 2)))
	burst := testenv.Must(testenv.Must(modem.NewModulator(frame2)).BurstOf(modem.QAM16R12, sent, 0))
	if got := framesOf(receive(frame2, burst, 1000)); !slices.EqualFunc(got, sent, same) {
		t.Fatalf("%d packets of 8 came", len(got))
	}
	end := func(packets int) int { return 4 * modem.Frame2.Symbols(modem.QAM16R12, 256, packets) }
	clear(burst[end(2)+100 : end(3)-100])
	if got := framesOf(receive(frame2, burst, 1000)); !slices.EqualFunc(got, slices.Delete(sent, 2, 3), same) {
		t.Errorf("with the third packet blanked, %d came", len(got))
	}
}

func TestBurstsThatCannotBe(t *testing.T) {
	rng, one := rand.New(rand.NewPCG(1, 2)), modem.Config{SamplesPerSymbol: 4}
	for _, c := range []struct {
		modem.Config
		scheme modem.Scheme
		frames []radio.Frame
		want   string
	}{
		{one, modem.QAM256R12, somePackets(1, 1, rng), "needs frame 2"},
		{one, modem.QPSK12, somePackets(2, 1, rng), "only 1"},
		{frame2, modem.QPSK12, nil, "needs a packet"},
		{frame2, modem.QPSK12, somePackets(90, 1, rng), "too far"},
		{frame2, modem.QPSK12, append(somePackets(1, 1, rng), somePackets(1, 2, rng)...), "another link or size"},
		{frame2, modem.BPSK12, somePackets(2, modem.MaxPayload, rng), "would last"},
	} {
		if _, err := testenv.Must(modem.NewModulator(c.Config)).BurstOf(c.scheme, c.frames, 0); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%v is not %q", err, c.want)
		}
	}
}

// The heads are real ones, of other bursts than the payloads that follow them.
func TestALyingHeaderDeliversNothingAndHidesNothing(t *testing.T) {
	rng, m := rand.New(rand.NewPCG(1, 2)), testenv.Must(modem.NewModulator(frame2))
	honest := somePackets(2, 40, rng)
	burst, head := slices.Clone(testenv.Must(m.BurstOf(modem.QPSK12, honest, 0))), 4*320
	otherLink, otherNumber := slices.Clone(honest), slices.Clone(honest)
	for i := range honest {
		otherLink[i].Link++
		otherNumber[i].Sequence--
	}
	for name, lie := range map[string]struct {
		scheme modem.Scheme
		frames []radio.Frame
	}{
		"link":    {modem.QPSK12, otherLink},
		"number":  {modem.QPSK12, otherNumber},
		"scheme":  {modem.QAM256R45, honest},
		"packets": {modem.QPSK12, somePackets(80, 40, rng)},
		"size":    {modem.BPSK12, somePackets(1, modem.MaxPayload, rng)},
	} {
		stream := slices.Concat(testenv.Must(m.BurstOf(lie.scheme, lie.frames, 0))[:head], burst[head:], burst, make([]complex64, 200000))
		if got := framesOf(receive(frame2, stream, 3000)); !slices.EqualFunc(got, honest, same) {
			t.Errorf("a lie about the %s: %+v", name, got)
		}
	}
}

func TestACutBurstGivesOnlyRightPackets(t *testing.T) {
	sent := somePackets(3, 30, rand.New(rand.NewPCG(1, 2)))
	burst := testenv.Must(testenv.Must(modem.NewModulator(frame2)).BurstOf(modem.QAM64R23, sent, 0))
	most := 0
	for cut := 0; cut < len(burst); cut += 37 {
		for _, stream := range [][]complex64{burst[:cut], burst[cut:], slices.Concat(burst[:cut], make([]complex64, len(burst)))} {
			got := framesOf(receive(frame2, stream, 1000))
			most = max(most, len(got))
			if !slices.EqualFunc(got, sent[:len(got)], same) {
				t.Fatalf("cut at %d: %+v", cut, got)
			}
		}
	}
	if most != len(sent) {
		t.Errorf("at most %d packets came", most)
	}
}

func TestASteadyBurstAllocatesNothing(t *testing.T) {
	rng, good := rand.New(rand.NewPCG(1, 2)), 0
	m, sent := testenv.Must(modem.NewModulator(frame2)), somePackets(4, 256, rng)
	d := testenv.Must(modem.NewDemodulator(frame2, func(modem.Reception) { good++ }))
	stream := inRoom(channel{room: lateEcho}).pass(testenv.Must(m.BurstOf(modem.QAM64R34, sent, 0)), rng)
	if allocations := testing.AllocsPerRun(5, func() {
		testenv.Must(m.BurstOf(modem.QAM64R34, sent, 0))
		d.Write(stream)
		d.Flush()
	}); allocations > 0 || good != 6*len(sent) {
		t.Errorf("%g allocations a burst, and %d packets", allocations, good)
	}
}
