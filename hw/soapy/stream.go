package soapy

import (
	"errors"
	"fmt"
	"io"
	"maps"
	"math"
	"strings"
	"sync"
	"time"

	"crnode/radio/iq"
	"crnode/unit"
)

// Config picks a device and sets it up.
type Config struct {
	// Args are SoapySDR's, like driver=hackrf,serial=1234.
	Args string
	// Tuning has the rate of the samples that are read and sent. The device may run faster.
	iq.Tuning
	// Antenna may be empty.
	Antenna string
	// DeviceRate, if set, is the device's own sample rate, in place of one chosen from its list.
	DeviceRate unit.Hertz
	// StreamArgs go to the module's stream, like bufflen=16384,buffers=8.
	StreamArgs string
}

// stream is one direction of a device.
type stream struct {
	c      *functions
	way    int32
	driver string
	habits habits
	// crystal is how fast the device's clock runs, over what it believes. Few modules can correct that.
	crystal unit.Hertz
	// rate is the device's true one.
	rate     unit.Hertz
	args     map[string]string
	warnings []string

	// Calls hold the lock for reading; it is taken to change the handles.
	mu             sync.RWMutex
	device, stream uintptr
}

// shared is what the streams of one device know of each other.
type shared struct {
	streams [2]int // by direction
	// keeper only keeps the device's clock going, and gives way to a receiver that is wanted.
	keeper *Receiver
}

var (
	devicesMu sync.Mutex
	devices   = map[uintptr]shared{}
)

// share changes what is known of the device, and returns what was known before.
func (s *stream) share(change func(*shared)) shared {
	devicesMu.Lock()
	defer devicesMu.Unlock()
	before := devices[s.device]
	after := before
	change(&after)
	devices[s.device] = after
	return before
}

func (s *stream) streams() [2]int { return s.share(func(*shared) {}).streams }

// stopKeeper closes the device's keeper, if it has one.
func (s *stream) stopKeeper() {
	if keeper := s.share(func(d *shared) { d.keeper = nil }).keeper; keeper != nil {
		_ = keeper.Close()
	}
}

// openDevice makes a stream that is still to be configured.
func openDevice(config Config, way int32) (*stream, error) {
	c, _, err := load()
	if err != nil {
		return nil, err
	}
	found := c.list(config.Args)
	if len(found) == 0 {
		return nil, errors.New("SoapySDR finds no such device: is it plugged in, and its module installed? " +
			"`cr-node doctor` lists them. A USRP B2xx is found only once uhd_images_downloader has fetched its firmware")
	}
	s := &stream{c: c, way: way, driver: found[0].Driver, habits: habitsOf[found[0].Driver]}
	s.crystal = unit.Hertz(1 + (float64(config.PPM)+config.FinePPM)*1e-6)
	s.args = splitArgs(s.habits.streamArgs, config.StreamArgs)
	if err := c.try("opening the device", func() bool { s.device = c.Make(config.Args); return s.device != 0 }); err != nil {
		return nil, err
	}
	before := s.share(func(d *shared) { d.streams[way]++ })
	if before.streams[1-way] > 0 && !c.Duplex(s.device, way, 0) {
		err := fmt.Errorf("%w: it is half duplex, and takes too long to turn round within a slot: receive with another", iq.ErrSetting)
		return nil, errors.Join(err, s.Close())
	}
	return s, nil
}

// splitArgs adds KEY=VALUE,KEY=VALUE to defaults.
func splitArgs(defaults map[string]string, text string) map[string]string {
	args := map[string]string{}
	maps.Copy(args, defaults)
	for pair := range strings.SplitSeq(text, ",") {
		if key, value, _ := strings.Cut(pair, "="); key != "" {
			args[strings.TrimSpace(key)] = strings.TrimSpace(value)
		}
	}
	return args
}

// configure sets the device up and starts the stream. shortfall says how far a rate of the device's is from doing.
func (s *stream) configure(config Config, shortfall func(unit.Hertz) time.Duration) error {
	if err := s.chooseRate(config, shortfall); err != nil {
		return err
	}
	s.setFilter(config.Rate)
	chooseAntenna := func() bool { return config.Antenna == "" || s.c.SetAntenna(s.device, s.way, 0, config.Antenna) == 0 }
	// On some devices the range of gains depends on the frequency.
	if err := errors.Join(s.c.try("choosing the antenna", chooseAntenna), s.Tune(config.Center), s.setGain(config)); err != nil {
		return err
	}
	return s.start()
}

// resamples reports whether the device's rate is not the wanted one.
func (s *stream) resamples(wanted unit.Hertz) bool {
	return math.Abs(float64(s.rate/wanted)-1) > sameRate
}

func (s *stream) start() error {
	c, args := s.c, new(kwargs)
	defer c.Clear(args)
	for key, value := range s.args {
		c.Set(args, key, value)
	}
	setUp := func() bool {
		s.stream = c.Setup(s.device, s.way, "CF32", new(uintptr), 1, args)
		return s.stream != 0
	}
	if err := c.try("setting up the stream", setUp); err != nil {
		return err
	}
	return c.try("starting the stream", func() bool { return c.Activate(s.device, s.stream, 0, 0, 0) == 0 })
}

func (s *stream) stop() {
	if s.stream != 0 {
		s.c.Deactivate(s.device, s.stream, 0, 0)
		s.c.Close(s.device, s.stream)
	}
	s.stream = 0
}

// Warnings are what a user should know of the device's settings.
func (s *stream) Warnings() []string { return s.warnings }

// Tune moves the centre, and checks where the device has put it.
func (s *stream) Tune(center unit.Hertz) error {
	const tolerance = unit.KHz
	s.mu.RLock()
	defer s.mu.RUnlock()
	if s.device == 0 {
		return io.ErrClosedPipe
	}
	dial := math.Round(float64(center / s.crystal))
	if err := s.c.try("tuning", func() bool { return s.c.SetCenter(s.device, s.way, 0, dial, new(kwargs)) == 0 }); err != nil {
		return err
	}
	if got := unit.Hertz(s.c.Center(s.device, s.way, 0)) * s.crystal; max(got-center, center-got) > tolerance {
		return fmt.Errorf("the device went to %v, not %v: is that outside its range?", got, center)
	}
	return nil
}

// Close stops the stream and lets go of the device.
func (s *stream) Close() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.stop()
	if s.device != 0 {
		s.share(func(d *shared) { d.streams[s.way]-- })
		s.c.Unmake(s.device)
	}
	s.device = 0
	return nil
}
