package modem

import (
	"bytes"
	"math/rand/v2"

	"crnode/internal/dsp"
	"crnode/radio"
	"crnode/unit"
)

// Trial is a point of an error curve: frames of one kind through white noise.
type Trial struct {
	Scheme       Scheme
	PayloadBytes int
	// SNR is Es/N0.
	SNR    unit.Decibel
	Frames int
	// Received counts the frames that the demodulator delivered. Ideal counts those that the same code
	// delivers when timing, frequency, phase, gain and the header are known.
	Received, Ideal int
	// Format is [Frame1] if it is zero.
	Format Format
}

// Measure fills in the counts. The bursts have four samples a symbol, a random phase and delay, and a
// random carrier offset of up to 2% of the symbol rate.
func (t *Trial) Measure(rng *rand.Rand) error {
	const step, gap, offset = 4, 200, 0.02
	payload := make([]byte, t.PayloadBytes+payloadCheck)
	m, err := NewModulator(Config{SamplesPerSymbol: step, Format: t.Format})
	if err != nil {
		return err
	}
	d, err := NewDemodulator(m.config, func(Reception) { t.Received++ })
	if err != nil {
		return err
	}
	reach, response := dsp.Lowpass(0.5, 0.5)
	delay := dsp.NewBank(reach, 64, response)
	var padded, samples []complex64
	var ideal idealReceiver
	t.Received, t.Ideal = 0, 0
	for range t.Frames {
		for i := range payload {
			payload[i] = byte(rng.Uint32())
		}
		burst, err := m.Burst(t.Scheme, radio.Frame{Sequence: rng.Uint32(), Payload: payload[:t.PayloadBytes]}, 0)
		if err != nil {
			return err
		}
		padded = append(append(append(padded[:0], make([]complex64, 2*gap)...), burst...), make([]complex64, 2*gap)...)
		samples = dsp.Resize(samples, len(burst)+2*gap)
		delay.Sample(samples, padded, gap*(1+rng.Float64()*0.9), 1)
		dsp.Mix(samples, samples, dsp.Turn(rng.Float64())/Level, (2*rng.Float64()-1)*offset/step)
		dsp.AddNoise(samples, step/t.SNR.Ratio(), rng)
		d.Write(samples)
		d.Flush()

		if ideal.delivers(t, payload, rng) {
			t.Ideal++
		}
	}
	return nil
}

// idealReceiver gets its symbols in white noise, and knows all but their values.
type idealReceiver struct {
	coder   coder
	packets packetCoder
	symbols []complex64
	tables  []*beliefs
}

// delivers sends a payload with the bytes that stand for its CRC.
func (r *idealReceiver) delivers(t *Trial, payload []byte, rng *rand.Rand) bool {
	noise := 1 / t.SNR.Ratio()
	table := t.Scheme.constellation().at(noise)
	if t.Format != Frame2 {
		r.symbols = r.coder.encode(r.symbols[:0], t.Scheme, payload)
		dsp.AddNoise(r.symbols, noise, rng)
		return bytes.Equal(payload, r.coder.decode(t.Scheme, len(payload), r.symbols, table))
	}
	h := header{format: Frame2, scheme: t.Scheme, length: t.PayloadBytes, packets: 1}
	r.symbols = r.packets.encode(r.symbols[:0], h, radio.Frame{Payload: payload[:t.PayloadBytes]})
	dsp.AddNoise(r.symbols, noise, rng)
	for len(r.tables)*(blockSymbols-1) < len(r.symbols) {
		r.tables = append(r.tables, table)
	}
	_, ok := r.packets.decode(h, r.symbols, 0, r.tables)
	return ok
}
