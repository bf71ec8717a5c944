package soapy

import (
	"errors"
	"fmt"
	"io"
	"math"
	"sync"

	"crnode/radio/iq"
	"crnode/unit"
)

// Config picks a device and sets it up.
type Config struct {
	// Args are SoapySDR's, like driver=hackrf,serial=1234.
	Args string
	iq.Tuning
	// Antenna may be empty.
	Antenna string
}

// stream is one direction of a device.
type stream struct {
	c      *functions
	way    int32
	driver string
	rate   unit.Hertz

	// Calls hold the lock for reading; Close takes it to clear the handles.
	mu             sync.RWMutex
	device, stream uintptr
}

// open counts each device's streams, by their direction.
var (
	openMu sync.Mutex
	open   = map[uintptr][2]int{}
)

func openStream(config Config, way int32) (*stream, error) {
	c, _, err := load()
	if err != nil {
		return nil, err
	}
	found := c.list(config.Args)
	if len(found) == 0 {
		return nil, errors.New("SoapySDR finds no such device: is it plugged in, and its module installed? `cr-node doctor` lists them")
	}
	s := &stream{c: c, way: way, driver: found[0].Driver, rate: config.Rate}
	if err := c.try("opening the device", func() bool { s.device = c.Make(config.Args); return s.device != 0 }); err != nil {
		return nil, err
	}
	if both := s.count(1); both && !c.Duplex(s.device, way, 0) {
		err = errors.New("the device is half duplex, and takes too long to turn round within a slot: receive with another")
	} else {
		err = s.configure(config)
	}
	if err != nil {
		return nil, errors.Join(err, s.Close())
	}
	return s, nil
}

// count changes the number of the device's streams, and reports whether it has them in both directions.
func (s *stream) count(change int) (both bool) {
	openMu.Lock()
	defer openMu.Unlock()
	streams := open[s.device]
	streams[s.way] += change
	open[s.device] = streams
	return streams[transmit] > 0 && streams[receive] > 0
}

func (s *stream) configure(config Config) error {
	c, d, way := s.c, s.device, s.way
	if err := errors.Join(
		c.try("setting the sample rate", func() bool { return c.SetRate(d, way, 0, float64(config.Rate)) == 0 }),
		c.try("setting manual gain", func() bool { return !c.HasGainMode(d, way, 0) || c.SetGainMode(d, way, 0, false) == 0 }),
		c.try("setting the gain", func() bool { return c.SetGain(d, way, 0, float64(config.Gain)) == 0 }),
		c.try("correcting the crystal", func() bool { return config.PPM == 0 || c.SetCorrection(d, way, 0, float64(config.PPM)) == 0 }),
		c.try("choosing the antenna", func() bool { return config.Antenna == "" || c.SetAntenna(d, way, 0, config.Antenna) == 0 }),
		s.Tune(config.Center),
	); err != nil {
		return err
	}
	// Drivers quietly take the nearest rate that they can make.
	if got := c.Rate(d, way, 0); math.Abs(got/float64(config.Rate)-1) > 20e-6 {
		return fmt.Errorf("the device samples at %v, not %v: set radio.sample_rate to a rate that it has", unit.Hertz(got), config.Rate)
	}
	if err := c.try("setting up the stream", func() bool { s.stream = c.Setup(d, way, "CF32", new(uintptr), 1, new(kwargs)); return s.stream != 0 }); err != nil {
		return err
	}
	return c.try("starting the stream", func() bool { return c.Activate(d, s.stream, 0, 0, 0) == 0 })
}

// Tune moves the centre, and checks where the device has put it.
func (s *stream) Tune(center unit.Hertz) error {
	const tolerance = unit.KHz
	s.mu.RLock()
	defer s.mu.RUnlock()
	if s.device == 0 {
		return io.ErrClosedPipe
	}
	if err := s.c.try("tuning", func() bool { return s.c.SetCenter(s.device, s.way, 0, float64(center), new(kwargs)) == 0 }); err != nil {
		return err
	}
	if got := unit.Hertz(s.c.Center(s.device, s.way, 0)); max(got-center, center-got) > tolerance {
		return fmt.Errorf("the device went to %v, not %v: is that outside its range?", got, center)
	}
	return nil
}

// Close stops the stream and lets go of the device.
func (s *stream) Close() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.stream != 0 {
		s.c.Deactivate(s.device, s.stream, 0, 0)
		s.c.Close(s.device, s.stream)
	}
	if s.device != 0 {
		s.count(-1)
		s.c.Unmake(s.device)
	}
	s.device, s.stream = 0, 0
	return nil
}
