package pluto

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"crnode/hw/internal/library"
	"crnode/radio/iq"
	"crnode/unit"
)

// patience bounds each of the library's waits.
const patience = 3 * time.Second

// Config picks a Pluto and sets one of its directions up.
type Config struct {
	// Which is empty for the only one on USB, serial=TEXT, a host, or a URI of libiio's.
	Which string
	// Tuning has the rate of the samples that are read and sent. The device may run faster.
	iq.Tuning
	// DeviceRate, if set, is the rate at which samples cross the link.
	DeviceRate unit.Hertz
}

// direction has the names of the device's parts for receiving or for sending.
type direction struct {
	output bool
	// core is the FPGA's, and oscillator a channel of the AD9363's.
	core, oscillator string
	// gainOffset is a user's gain less the chip's, which for sending is an attenuation.
	gainOffset unit.Decibel
}

var (
	receive  = direction{core: "cf-ad9361-lpc", oscillator: "altvoltage0"}
	transmit = direction{output: true, core: "cf-ad9361-dds-core-lpc", oscillator: "altvoltage1", gainOffset: 89}
)

// pluto is one device. Only one connection can claim it on USB, so both directions share that.
type pluto struct {
	*functions
	uri     string
	context context
	chip    device
	// names are those that it was opened by. One that is open no longer shows in a scan.
	names []string
	inUse map[direction]bool
	// Both directions have one clock. The chip runs at decimation times the rate, which is 0 until it is set.
	rate, decimation unit.Hertz
}

var (
	// plutosMu is held while a direction is set up or closed.
	plutosMu sync.Mutex
	plutos   = map[string]*pluto{}
)

// connect returns the device of a name, which may be open already.
func connect(which string) (*pluto, error) {
	for p := range maps.Values(plutos) {
		if slices.Contains(p.names, which) {
			return p, nil
		}
	}
	c, _, err := load()
	if err != nil {
		return nil, err
	}
	uri, err := c.resolve(which)
	if err != nil {
		return nil, err
	}
	if p := plutos[uri]; p != nil {
		p.names = append(p.names, which)
		return p, nil
	}
	p := &pluto{functions: c, uri: uri, context: c.Open(uri), names: []string{which}, inUse: map[direction]bool{}}
	switch {
	case p.context == 0 && strings.HasPrefix(uri, "ip:"):
		return nil, fmt.Errorf("no Pluto answers at %s: on its own USB network it is at 192.168.2.1", uri)
	case p.context == 0:
		return nil, fmt.Errorf("the Pluto at %s does not open: another program may hold it, or see docs/hardware.md#permissions", uri)
	}
	c.SetTimeout(p.context, uint32(patience.Milliseconds()))
	if p.chip = c.Device(p.context, "ad9361-phy"); p.chip == 0 {
		c.Disconnect(p.context)
		return nil, fmt.Errorf("%w: the device at %s has no AD936x, so it is no Pluto", iq.ErrSetting, uri)
	}
	plutos[uri] = p
	return p, nil
}

func (p *pluto) closeIfUnused() {
	if len(p.inUse) == 0 {
		p.Disconnect(p.context)
		delete(plutos, p.uri)
	}
}

func (p *pluto) set(c channel, attribute, value string) error {
	if c == 0 {
		return fmt.Errorf("%w: its firmware has no %s", iq.ErrSetting, attribute)
	}
	return p.failure("setting "+attribute+" to "+value, p.WriteAttribute(c, attribute, value))
}

// numbers reads an attribute, which may be a list, a range like [1 1 73], or a number with its unit.
func (p *pluto) numbers(c channel, attribute string) (numbers []float64, err error) {
	if c == 0 {
		return nil, fmt.Errorf("%w: its firmware has no %s", iq.ErrSetting, attribute)
	}
	var text [256]byte
	if err := p.failure("reading "+attribute, p.ReadAttribute(c, attribute, &text, uintptr(len(text)))); err != nil {
		return nil, err
	}
	for word := range strings.FieldsSeq(library.Text(&text[0])) {
		if number, err := strconv.ParseFloat(strings.Trim(word, "[]"), 64); err == nil {
			numbers = append(numbers, number)
		}
	}
	if len(numbers) == 0 {
		return nil, fmt.Errorf("%s reads %q, which is no number", attribute, library.Text(&text[0]))
	}
	return numbers, nil
}

// limits are the least and the most of an attribute. Old firmware does not tell them.
func (p *pluto) limits(c channel, attribute string) (least, most float64) {
	numbers, err := p.numbers(c, attribute+"_available")
	if err != nil {
		return math.Inf(-1), math.Inf(1)
	}
	return numbers[0], numbers[len(numbers)-1]
}

// confirm sets a number, and checks that the device has taken it.
func (p *pluto) confirm(c channel, attribute string, value, tolerance float64) error {
	if err := p.set(c, attribute, strconv.FormatFloat(value, 'f', -1, 64)); err != nil {
		return err
	}
	got, err := p.numbers(c, attribute)
	if err == nil && math.Abs(got[0]-value) > tolerance {
		err = fmt.Errorf("%w: its %s is %.10g when asked for %.10g", iq.ErrSetting, attribute, got[0], value)
	}
	return err
}
