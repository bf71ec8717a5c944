// Package hw opens devices by their addresses:
//
//	rtlsdr://0, rtlsdr://serial=00000001
//	rtltcp://host:1234
//	soapy://driver=hackrf
//
// Settings follow a question mark, as in rtlsdr://0?gain=20&ppm=12. The folders udev and systemd hold
// rules and units for a host.
package hw

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"crnode/hw/rtlsdr"
	"crnode/hw/rtltcp"
	"crnode/hw/soapy"
	"crnode/radio/iq"
	"crnode/unit"
)

const (
	// defaultReceiveGain suits a dongle near its transmitters. A transmitter starts from 0 dB.
	defaultReceiveGain unit.Decibel = 30
	// Settling is how long a retune is taken to last on a device that has not been measured.
	Settling = 50 * time.Millisecond
)

// ErrAddress marks an address that is wrong in itself, whatever is plugged in.
var ErrAddress = errors.New("not a device's address")

// IsDevice reports whether a source is a device's address and not a file's name.
func IsDevice(source string) bool { return strings.Contains(source, "://") }

type address struct {
	scheme, target string
	soapy.Config
	latency time.Duration
	untimed bool
}

func parse(text string, t iq.Tuning, keys ...string) (a address, err error) {
	var rest, query string
	a.scheme, rest, _ = strings.Cut(text, "://")
	a.target, query, _ = strings.Cut(rest, "?")
	a.Tuning, a.Args = t, a.target
	settings, err := url.ParseQuery(query)
	for key := range settings {
		value := settings.Get(key)
		switch {
		case err != nil:
		case !slices.Contains(keys, key):
			err = fmt.Errorf("there is no setting %q: choose from %s", key, strings.Join(keys, ", "))
		case key == "gain":
			a.Gain, err = unit.ParseDecibel(value)
		case key == "ppm":
			a.PPM, err = strconv.Atoi(strings.TrimSpace(value))
		case key == "antenna":
			a.Antenna = value
		case key == "latency":
			a.latency, err = unit.ParseDuration(value)
		case key == "untimed":
			a.untimed, err = strconv.ParseBool(value)
		}
	}
	if err != nil {
		return a, fmt.Errorf("%s: %w: %w", text, ErrAddress, err)
	}
	return a, nil
}

// OpenReceiver starts a device at a sample rate and a centre.
func OpenReceiver(text string, rate, center unit.Hertz) (device iq.Device, err error) {
	a, err := parse(text, iq.Tuning{Rate: rate, Center: center, Gain: defaultReceiveGain}, "gain", "ppm", "antenna")
	if err != nil {
		return nil, err
	}
	switch a.scheme {
	case "rtlsdr":
		device, err = rtlsdr.Open(cmp.Or(a.target, "0"), a.Tuning)
	case "rtltcp", "rtl_tcp":
		if _, _, err := net.SplitHostPort(a.target); err != nil {
			a.target = net.JoinHostPort(strings.Trim(a.target, "[]"), "1234")
		}
		device, err = rtltcp.Dial(a.target, a.Tuning)
	case "soapy":
		device, err = soapy.OpenReceiver(a.Config)
	default:
		err = fmt.Errorf("%w: it must begin with rtlsdr://, rtltcp:// or soapy://", ErrAddress)
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", text, err)
	}
	return device, nil
}

// OpenTransmitter starts a device that sends. now is the clock of the bursts' times.
func OpenTransmitter(text string, rate, center unit.Hertz, now func() time.Duration) (*soapy.Transmitter, error) {
	a, err := parse(text, iq.Tuning{Rate: rate, Center: center}, "gain", "ppm", "antenna", "latency", "untimed")
	if err != nil {
		return nil, err
	}
	if a.scheme != "soapy" {
		return nil, fmt.Errorf("%s: %w: only a soapy:// device can send", text, ErrAddress)
	}
	t, err := soapy.OpenTransmitter(a.Config, now)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", text, err)
	}
	t.Timed, t.Latency = t.Timed && !a.untimed, a.latency
	return t, nil
}
