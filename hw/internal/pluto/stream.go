package pluto

import (
	"errors"
	"fmt"
	"io"
	"math"
	"sync"
	"time"

	"crnode/radio/iq"
	"crnode/unit"
)

// stream is one direction of a device.
type stream struct {
	*pluto
	way  direction
	core device
	// path is the chip's channel for this direction.
	path, oscillator channel
	// crystal is how fast the device's clock runs, over what it believes.
	crystal unit.Hertz
	gain    unit.Decibel
	strict  bool

	// Calls hold the lock for reading; it is taken to change the buffer.
	mu     sync.RWMutex
	buffer buffer // zero if there is none
	closed bool
}

// openStream sets a direction up, all but its buffer.
func openStream(c Config, way direction) (*stream, error) {
	plutosMu.Lock()
	defer plutosMu.Unlock()
	p, err := connect(c.Which)
	if err != nil {
		return nil, err
	}
	defer p.closeIfUnused()
	if p.inUse[way] {
		return nil, fmt.Errorf("%w: it is open already in this direction, under another address", iq.ErrSetting)
	}
	s := &stream{
		pluto: p, way: way, core: p.Device(p.context, way.core),
		path: p.Channel(p.chip, "voltage0", way.output), oscillator: p.Channel(p.chip, way.oscillator, true),
		crystal: c.Crystal(), gain: c.Gain, strict: c.StrictGain,
	}
	if s.core == 0 {
		return nil, fmt.Errorf("%w: its firmware has no %s", iq.ErrSetting, way.core)
	}
	if err := s.configure(c); err != nil {
		s.powerDown()
		return nil, err
	}
	p.inUse[way] = true
	return s, nil
}

// configure keeps a transmitter attenuated until it is on its frequency: the chip calibrates it with a tone
// whenever the rate or the filter changes.
func (s *stream) configure(c Config) error {
	var err error
	if s.way == transmit {
		// Without a buffer the FPGA sends the tones of its own synthesiser.
		err = errors.Join(s.attenuate(), s.set(s.Channel(s.core, "altvoltage0", true), "raw", "0"))
	} else {
		err = s.set(s.path, "gain_control_mode", "manual")
	}
	if err != nil {
		return err
	}
	// Old firmware cannot power an oscillator down, and so need not power it up.
	_ = s.set(s.oscillator, "powerdown", "0")
	if err := s.setCenter(c.Center); err != nil {
		return err
	}
	if err := s.chooseRate(c); err != nil {
		return err
	}
	least, most := s.limits(s.path, "rf_bandwidth")
	if err := s.set(s.path, "rf_bandwidth", fmt.Sprintf("%.0f", max(least, min(most, float64(c.Rate))))); err != nil {
		return err
	}
	return s.setGain()
}

func (s *stream) attenuate() error { return s.set(s.path, "hardwaregain", "-89") }

// powerDown silences a transmitter's oscillator, which would otherwise go on leaking.
func (s *stream) powerDown() {
	if s.way == transmit {
		_, _ = s.attenuate(), s.set(s.oscillator, "powerdown", "1")
	}
}

// trueRate is that of the samples on the link.
func (s *stream) trueRate() unit.Hertz { return s.rate * s.crystal }

// alignment divides the length of each block, since the device's DMA drops what does not fill a word.
const alignment = 64

func aligned(samples int) int { return (samples + alignment - 1) / alignment * alignment }

// blockOf is the length of a block that lasts for a time.
func (s *stream) blockOf(length time.Duration) int {
	return aligned(int(length.Seconds() * float64(s.rate)))
}

func (s *stream) setCenter(center unit.Hertz) error {
	const tolerance = 1000
	dial := math.Round(float64(center / s.crystal))
	if least, most := s.limits(s.oscillator, "frequency"); dial < least || dial > most {
		return fmt.Errorf("%w: %v is outside its range, %v to %v", iq.ErrSetting, center, unit.Hertz(least), unit.Hertz(most))
	}
	return s.confirm(s.oscillator, "frequency", dial, tolerance)
}

// setGain follows each tuning, since the receiver's table of gains changes with the frequency.
func (s *stream) setGain() error {
	lowest, highest := s.limits(s.path, "hardwaregain")
	least, most := unit.Decibel(lowest)+s.way.gainOffset, unit.Decibel(highest)+s.way.gainOffset
	if s.strict && (s.gain < least || s.gain > most) {
		return fmt.Errorf("%w: its gain goes from %v to %v here, not %v", iq.ErrSetting, least, most, s.gain)
	}
	// It takes quarters of a decibel to send, and whole ones to receive.
	value := math.Round(4*float64(max(least, min(most, s.gain))-s.way.gainOffset)) / 4
	return s.confirm(s.path, "hardwaregain", value, 1)
}

// Tune moves the centre at once.
func (s *stream) Tune(center unit.Hertz) error {
	s.mu.RLock()
	defer s.mu.RUnlock()
	if s.closed {
		return io.ErrClosedPipe
	}
	if err := s.setCenter(center); err != nil {
		return err
	}
	return s.setGain()
}

// restart drops all that the device holds, and gives it a queue of so many blocks.
func (s *stream) restart(blocks, samples int) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.closed {
		return io.ErrClosedPipe
	}
	s.stop()
	for _, name := range []string{"voltage0", "voltage1"} {
		part := s.Channel(s.core, name, s.way.output)
		if part == 0 {
			return fmt.Errorf("%w: its %s has no %s", iq.ErrSetting, s.way.core, name)
		}
		s.Enable(part)
	}
	// The server frees the last buffer a moment after it has answered, and is busy until then.
	result := s.SetBlocks(s.core, uint32(blocks))
	for start := time.Now(); result < 0 && time.Since(start) < patience/10; result = s.SetBlocks(s.core, uint32(blocks)) {
		time.Sleep(time.Millisecond)
	}
	if err := s.failure("setting its queue", int(result)); err != nil {
		return fmt.Errorf("%w; does another program use it?", err)
	}
	if s.buffer = s.NewBuffer(s.core, uintptr(samples), false); s.buffer == 0 {
		return errors.New("it gives no buffer: does another program use it?")
	}
	return nil
}

func (s *stream) stop() {
	if s.buffer != 0 {
		s.Destroy(s.buffer)
	}
	s.buffer = 0
}

// Close stops the stream and lets go of the device.
func (s *stream) Close() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.closed {
		return nil
	}
	s.closed = true
	s.stop()
	s.powerDown()
	plutosMu.Lock()
	defer plutosMu.Unlock()
	delete(s.inUse, s.way)
	s.closeIfUnused()
	return nil
}
