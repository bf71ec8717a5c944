package soapy

import (
	"errors"
	"fmt"
	"io"
	"maps"
	"math"
	"slices"
	"strconv"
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
	c   *functions
	way int32
	// driver is the true one, also of a device that is remote.
	driver string
	remote bool
	habits habits
	// crystal is how fast the device's clock runs, over what it believes. Few modules can correct that.
	crystal unit.Hertz
	// rate is the device's true one.
	rate unit.Hertz
	args map[string]string
	// gain is nil until it has been set.
	gain    *unit.Decibel
	antenna iq.Antenna
	started time.Time

	warningsMu sync.Mutex
	warnings   []string
	// tuning is held through a retune.
	tuning sync.Mutex

	// Calls hold the lock for reading; it is taken to change the handles.
	mu             sync.RWMutex
	device, stream uintptr
}

// shared is what the streams of one device know of each other.
type shared struct {
	streams [2]int // by direction
	// The device was opened with this driver, and listed with these arguments.
	driver string
	listed map[string]string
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

// hasAnother reports whether a device of a driver is open that was not listed with these arguments.
func hasAnother(driver string, listed map[string]string) bool {
	devicesMu.Lock()
	defer devicesMu.Unlock()
	for _, d := range devices {
		if d.streams != [2]int{} && d.driver == driver && !maps.Equal(d.listed, listed) {
			return true
		}
	}
	return false
}

var errNotFound = errors.New("SoapySDR finds no such device: is it plugged in, and its module installed? " +
	"`cr-node doctor` lists them. A USRP B2xx is found only once uhd_images_downloader has fetched its firmware")

// openDevice makes a stream that is still to be configured.
func openDevice(config Config, way int32) (*stream, error) {
	c, _, err := load()
	if err != nil {
		return nil, err
	}
	// SoapySDR also opens a device that it does not list, such as one at an address that no search reaches.
	found, listed := c.enumerate(config.Args), splitArgs(nil, config.Args)
	if len(found) == 0 && listed["driver"] == "" {
		return nil, errNotFound
	}
	args := maps.Clone(listed)
	if len(found) > 0 {
		listed = found[0]
		maps.Copy(args, listed)
	}
	s := &stream{c: c, way: way, crystal: config.Crystal()}
	s.driver, s.remote, s.habits = identify(args)
	s.args = splitArgs(s.habits.streamArgs, config.StreamArgs)
	if s.habits.advice != "" {
		s.warnf("%s", s.habits.advice)
	}
	if s.habits.onlyOne && !s.remote && hasAnother(s.driver, listed) {
		return nil, fmt.Errorf("%w: its module reaches only one device in a process, and another is open: use pluto://", iq.ErrSetting)
	}
	err = c.try("opening the device", func() bool { s.device = c.Make(config.Args); return s.device != 0 })
	if err != nil && len(found) == 0 {
		return nil, fmt.Errorf("%w (%w)", errNotFound, err)
	} else if err != nil {
		return nil, err
	}
	before := s.share(func(d *shared) { d.driver, d.listed, d.streams[way] = s.driver, listed, d.streams[way]+1 })
	if before.streams[1-way] > 0 && !c.Duplex(s.device, way, 0) {
		return nil, errors.Join(errHalfDuplex, s.Close())
	}
	return s, nil
}

var errHalfDuplex = fmt.Errorf("%w: it is half duplex, and takes too long to turn round within a slot: receive with another", iq.ErrSetting)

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
	if err := s.chooseAntenna(config.Antenna); err != nil {
		return err
	}
	// On some devices the range of gains depends on the frequency, and on some the first tuning resets the gain.
	if err := s.Tune(config.Center); err != nil {
		return err
	}
	if err := s.chooseGain(config); err != nil {
		return err
	}
	if key := s.habits.readLengthArg; key != "" && s.way == receive && s.args[key] == "" {
		s.args[key] = strconv.Itoa(s.readLength())
	}
	return s.start()
}

// readLength is how many samples to read at a time. A driver may fill all that it is given before it returns.
func (s *stream) readLength() int {
	const length = 4 * time.Millisecond
	return max(1024, int(length.Seconds()*float64(s.rate)))
}

func (s *stream) start() error {
	c, args := s.c, new(kwargs)
	s.started = time.Now()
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
func (s *stream) Warnings() []string {
	s.warningsMu.Lock()
	defer s.warningsMu.Unlock()
	return slices.Clone(s.warnings)
}

func (s *stream) warnf(format string, values ...any) {
	s.warningsMu.Lock()
	defer s.warningsMu.Unlock()
	s.warnings = append(s.warnings, fmt.Sprintf(format, values...))
}

// Antenna is the port that is in use.
func (s *stream) Antenna() iq.Antenna { return s.antenna }

// Tune moves the centre, and checks where the device has put it.
func (s *stream) Tune(center unit.Hertz) error {
	const tolerance = unit.KHz
	s.tuning.Lock()
	defer s.tuning.Unlock()
	s.mu.RLock()
	defer s.mu.RUnlock()
	if s.device == 0 {
		return io.ErrClosedPipe
	}
	dial := math.Round(float64(center / s.crystal))
	if err := s.checkCenter(center); err != nil {
		return err
	}
	if err := s.c.try("tuning", func() bool { return s.c.SetCenter(s.device, s.way, 0, dial, new(kwargs)) == 0 }); err != nil {
		return err
	}
	if got := unit.Hertz(s.c.Center(s.device, s.way, 0)) * s.crystal; max(got-center, center-got) > tolerance {
		return fmt.Errorf("the device went to %v, not %v: is that outside its range?", got, center)
	}
	// A retune can reset the tuner, or change its table of gains.
	return s.setGain()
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
