//go:build linux

package peers

import (
	"bytes"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/ebitengine/purego"

	"crnode/internal/dsp"
	"crnode/internal/ldpc"
	"crnode/radio"
	"crnode/radio/modem"
	"crnode/test/testenv"
	"crnode/unit"
)

const frames, payloadBytes = 8, 256

// contestant is a receiver with its own frames. run returns how many of them came.
type contestant struct {
	samples []complex64
	run     func() int
}

// stream repeats a burst at an SNR in each sample, with 200 samples between the bursts.
func stream(burst []complex64, snr unit.Decibel) []complex64 {
	const gap = 200
	_, energy := dsp.Moments(burst)
	samples := noise(frames*(len(burst)+gap)+gap, energy/float64(len(burst))/snr.Ratio())
	for i := range frames {
		dsp.MixAdd(samples[gap+i*(len(burst)+gap):], burst, dsp.Turn(0.37*float64(i)), 0.01/(2*math.Pi))
	}
	return samples
}

func somePayload() []byte {
	payload := make([]byte, payloadBytes)
	_, _ = rand.NewChaCha8([32]byte{}).Read(payload)
	return payload
}

func ourModem(f modem.Format, snr unit.Decibel) contestant {
	config, good := modem.Config{SamplesPerSymbol: 2, Format: f}, 0
	samples := stream(testenv.Must(testenv.Must(modem.NewModulator(config)).Burst(modem.QPSK12, radio.Frame{Payload: somePayload()}, 0)), snr)
	demodulator := testenv.Must(modem.NewDemodulator(config, func(modem.Reception) { good++ }))
	return contestant{samples, func() int {
		good = 0
		demodulator.Write(samples)
		demodulator.Flush()
		return good
	}}
}

func liquidModem(b *testing.B, prefix string, snr unit.Decibel) contestant {
	burst := make([]complex64, 1<<14)
	samples := stream(burst[:bind[func(*complex64, *byte) int32](b, prefix+"_frame")(&burst[0], &somePayload()[0])], snr)
	receive := bind[func(*complex64, int32) int32](b, prefix+"_receive")
	return contestant{samples, func() int { return int(receive(&samples[0], int32(len(samples)))) }}
}

// doing returns a run that counts as so much work, and must deliver so many frames.
func (c contestant) doing(b *testing.B, work, least int) func() float64 {
	return func() float64 {
		if good := c.run(); good < least {
			b.Fatalf("only %d frames of %d came", good, frames)
		}
		return float64(work)
	}
}

// Both have two samples a symbol, so 12 dB is an Es/N0 of 15 dB.
func BenchmarkFrame1AgainstLiquid(b *testing.B) {
	ours, peer := ourModem(modem.Frame1, 12), liquidModem(b, "liquid", 12)
	race(b, "MS/s", ours.doing(b, len(ours.samples), frames), peer.doing(b, len(peer.samples), frames-1))
}

// The two have frames of different lengths, so the work is counted in the payloads' bits.
func BenchmarkFrame2AgainstLiquidOFDM(b *testing.B) {
	const bits = frames * payloadBytes * 8
	race(b, "Mbit/s", ourModem(modem.Frame2, 20).doing(b, bits, frames), liquidModem(b, "liquid_ofdm", 20).doing(b, bits, frames-1))
}

// decoders holds noisy codewords of the code for 256-byte packets at rate 1/2, at an Es/N0 of 1.1 dB in QPSK, and
// IT++'s decoder for the same code.
type decoders struct {
	code     *ldpc.Code
	messages [][]byte
	beliefs  [][]int16
	peer     func(beliefs *int16, scale int32, message *byte, bits int32)
}

const messageBits = 8 * (payloadBytes + 5)

func newDecoders(b testing.TB, words int) *decoders {
	testenv.Header(b, "itpp/itcomm.h", "libitpp-dev")
	library := testenv.Must(purego.Dlopen(testenv.Compile(b, "g++", "test/peers/testdata/itpp.cpp", "-shared", "-fPIC", "-litpp"), purego.RTLD_NOW))
	d := &decoders{code: ldpc.New(ldpc.Half, messageBits)}
	var setUp func(checks, bits int32, entries *[2]int32, count int32)
	purego.RegisterLibFunc(&setUp, library, "itpp_set_up")
	purego.RegisterLibFunc(&d.peer, library, "itpp_decode")
	var entries [][2]int32
	checks := d.code.Checks()
	for check, places := range checks {
		for _, place := range places {
			entries = append(entries, [2]int32{int32(check), int32(place)})
		}
	}
	setUp(int32(len(checks)), int32(ldpc.Half.Length(messageBits)), &entries[0], int32(len(entries)))

	source := rand.NewChaCha8([32]byte{})
	rng, snr := rand.New(source), unit.Decibel(1.1).Ratio()
	for range words {
		message := make([]byte, messageBits/8)
		_, _ = source.Read(message)
		var beliefs []int16
		for _, bit := range d.code.Encode(message) {
			beliefs = append(beliefs, int16(math.Round(dsp.BeliefScale*2*snr*(1-2*float64(bit)+rng.NormFloat64()/math.Sqrt(snr)))))
		}
		d.messages, d.beliefs = append(d.messages, message), append(d.beliefs, beliefs)
	}
	return d
}

func (d *decoders) ours(message []byte, beliefs []int16) { d.code.Decode(message, beliefs) }

func (d *decoders) theirs(message []byte, beliefs []int16) {
	d.peer(&beliefs[0], dsp.BeliefScale, &message[0], messageBits)
}

// lost counts the words that a decoder gets wrong.
func (d *decoders) lost(decode func(message []byte, beliefs []int16)) (words int) {
	message := make([]byte, messageBits/8)
	for i, beliefs := range d.beliefs {
		decode(message, beliefs)
		if !bytes.Equal(message, d.messages[i]) {
			words++
		}
	}
	return words
}

func TestLongOurDecoderLosesNoMoreThanITPPs(t *testing.T) {
	testenv.Long(t)
	const words = 1000
	d := newDecoders(t, words)
	ours, theirs := d.lost(d.ours), d.lost(d.theirs)
	t.Logf("of %d words we lose %d, and IT++ %d", words, ours, theirs)
	if ours > theirs || theirs > words/10 {
		t.Error("that is too many")
	}
}

func BenchmarkLDPCAgainstITPP(b *testing.B) {
	const words = 20
	d := newDecoders(b, words)
	race(b, "Mbit/s", func() float64 { return float64(words-d.lost(d.ours)) * messageBits }, func() float64 { return float64(words-d.lost(d.theirs)) * messageBits })
}
