package rtlsdr

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"time"
	"unsafe"

	"github.com/ebitengine/purego"

	"crnode/hw/internal/rtl"
	"crnode/radio/iq"
	"crnode/unit"
)

const (
	// heldBlocks can wait for a slow reader; later ones are lost.
	heldBlocks = 256
	// silence is how long a dongle may send nothing before it counts as gone.
	silence = 3 * time.Second
	// A retune can fail once and then succeed.
	tuneAttempts = 3

	errAccess, errBusy, errUnchanged = -3, -6, -2
)

// Device implements [iq.Device].
type Device struct {
	c        *functions
	tuner    rtl.Tuner
	finePPM  float64
	warnings []string
	id       uintptr
	blocks   chan block // closed when the stream ends
	ended    chan struct{}
	losing   bool // the callback owns it
	rest     []byte
	timer    *time.Timer

	mu      sync.Mutex
	handle  uintptr // zero once closed
	closing atomic.Bool
}

type block struct {
	bytes    []byte
	afterGap bool
}

var (
	// A process can have only so many callbacks, so one serves all dongles, which it finds by number.
	streaming sync.Map
	lastID    atomic.Uintptr
	callback  = sync.OnceValue(func() uintptr {
		return purego.NewCallback(func(buffer *byte, length uint32, id uintptr) uintptr {
			if d, ok := streaming.Load(id); ok {
				d.(*Device).take(unsafe.Slice(buffer, length))
			}
			return 0
		})
	})
)

// take runs inside the library's callback, where any call on the device would fail as busy.
func (d *Device) take(samples []byte) {
	select {
	case d.blocks <- block{bytes.Clone(samples), d.losing}:
		d.losing = false
	default:
		d.losing = true
	}
}

func (c *functions) find(which string) (Dongle, error) {
	dongles := c.list()
	if len(dongles) == 0 {
		return Dongle{}, errors.New("no RTL-SDR device is plugged in")
	}
	serial, bySerial := strings.CutPrefix(which, "serial=")
	found := slices.DeleteFunc(slices.Clone(dongles), func(d Dongle) bool { return d.Serial != serial })
	if i, err := strconv.Atoi(which); err == nil && !bySerial && strconv.Itoa(i) == which && i >= 0 && i < len(dongles) {
		found = dongles[i : i+1]
	}
	switch len(found) {
	case 0:
		return Dongle{}, fmt.Errorf("no dongle has the index or serial %q; there are %+v", serial, dongles)
	case 1:
		return found[0], nil
	}
	return Dongle{}, fmt.Errorf("%d dongles have the serial %q: give an index, or new serials with rtl_eeprom", len(found), serial)
}

// Open starts a dongle, given by its index or as serial=TEXT.
func Open(which string, t iq.Tuning) (*Device, error) {
	if err := rtl.CheckRate(t.Rate); err != nil {
		return nil, err
	}
	c, _, err := load()
	if err != nil {
		return nil, err
	}
	dongle, err := c.find(which)
	if err != nil {
		return nil, err
	}
	d := &Device{
		c:      c,
		id:     lastID.Add(1),
		blocks: make(chan block, heldBlocks),
		ended:  make(chan struct{}),
		timer:  time.NewTimer(silence),
	}
	switch status := c.Open(&d.handle, uint32(dongle.Index)); {
	case status == errAccess:
		return nil, errors.New("no permission to open the device; see docs/hardware.md#permissions")
	case status == errBusy:
		return nil, errors.New("another program or the kernel's DVB driver holds the device; see docs/hardware.md#permissions")
	case status < 0:
		return nil, fmt.Errorf("the device does not open (error %d)", status)
	}
	if err := d.configure(t); err != nil {
		c.Close(d.handle)
		return nil, err
	}
	if dongle.IsBlogV4() && !knowsBlogV4(d.handle) {
		d.warnings = append(d.warnings, BlogV4Warning)
	}
	length := uint32(rtl.BlockBytes(t.Rate))
	streaming.Store(d.id, d)
	go func(handle uintptr) {
		c.ReadAsync(handle, callback(), d.id, 0, length)
		streaming.Delete(d.id)
		close(d.blocks)
		close(d.ended)
	}(d.handle)
	return d, nil
}

func (d *Device) configure(t iq.Tuning) error {
	c, h := d.c, d.handle
	d.tuner, d.finePPM = c.Tuner(h), t.FinePPM
	gains := make([]int32, max(1, c.Gains(h, nil)))
	c.Gains(h, &gains[0])
	gain, err := rtl.NearestGain(gains, t)
	if err != nil {
		return err
	}
	// The Blog's library takes any setting at the frequency 0 for a wish to sample directly, and resets the tuner,
	// with its gain, on leaving that. So the dongle is tuned first, and the gain is set last.
	if err := d.Tune(t.Center); err != nil {
		return err
	}
	correction := c.SetCorrection(h, int32(t.PPM))
	if correction == errUnchanged {
		correction = 0
	}
	for _, step := range []struct {
		what   string
		status int32
	}{
		{"crystal correction", correction}, {"sample rate", c.SetRate(h, uint32(math.Round(float64(t.Rate))))},
		{"manual gain", c.SetGainMode(h, 1)}, {"gain", c.SetGain(h, gain)}, {"automatic gain", c.SetAGC(h, 0)},
	} {
		if step.status < 0 {
			return fmt.Errorf("setting the %s failed (error %d)", step.what, step.status)
		}
	}
	if status := c.ResetBuffer(h); status < 0 {
		return fmt.Errorf("resetting the buffer failed (error %d)", status)
	}
	return nil
}

// Warnings are what a user should know of the dongle.
func (d *Device) Warnings() []string { return d.warnings }

// Tune implements [iq.Device].
func (d *Device) Tune(center unit.Hertz) error {
	if err := d.tuner.Check(center); err != nil {
		return err
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.handle == 0 {
		return io.ErrClosedPipe
	}
	var status int32
	for range tuneAttempts {
		status = d.c.SetCenter(d.handle, rtl.Dial(center, d.finePPM))
		if status >= 0 {
			return nil
		}
	}
	return fmt.Errorf("tuning to %v failed %d times (error %d)", center, tuneAttempts, status)
}

// Read implements [iq.Reader].
func (d *Device) Read(dst []complex64) (int, error) {
	for len(d.rest) < 2 {
		d.timer.Reset(silence)
		select {
		case b, open := <-d.blocks:
			if d.closing.Load() {
				return 0, io.ErrClosedPipe
			} else if !open {
				return 0, errors.New("the dongle stopped: was it unplugged?")
			}
			d.rest = b.bytes
			if b.afterGap {
				return 0, iq.ErrGap
			}
		case <-d.timer.C:
			return 0, fmt.Errorf("the dongle has sent nothing for %v", silence)
		}
	}
	n := min(len(dst), len(d.rest)/2)
	rtl.Format.Decode(dst[:n], d.rest)
	d.rest = d.rest[2*n:]
	return n, nil
}

// Close implements [iq.Device].
func (d *Device) Close() error {
	d.mu.Lock()
	defer d.mu.Unlock()
	// Cancelling does nothing until the stream has begun, so it is repeated.
	for d.closing.Store(true); d.handle != 0; {
		d.c.CancelAsync(d.handle)
		select {
		case <-d.ended:
			d.c.Close(d.handle)
			d.handle = 0
		case <-time.After(10 * time.Millisecond):
		}
	}
	return nil
}
