// Package hw opens devices by their addresses:
//
//	rtlsdr://0, rtlsdr://serial=00000001
//	rtltcp://host:1234
//	pluto://, pluto://serial=3a1f, pluto://192.168.2.1
//	soapy://driver=hackrf
//	zmq://host:5555
//	air://host:port/name
//
// Settings follow a question mark, as in rtlsdr://0?gain=20&ppm=12. The folders udev and systemd hold
// rules and units for a host.
package hw

import (
	"cmp"
	"fmt"
	"io"
	"net"
	"strings"
	"time"

	"crnode/hw/internal/pluto"
	"crnode/hw/rtlsdr"
	"crnode/hw/rtltcp"
	"crnode/hw/soapy"
	"crnode/hw/zmq"
	"crnode/radio/iq"
	"crnode/unit"
)

const (
	// defaultReceiveGain suits a dongle near its transmitters. A transmitter starts from 0 dB.
	defaultReceiveGain unit.Decibel = 30
	// Settling is how long a retune is taken to last on a device that has not been measured.
	Settling = 50 * time.Millisecond
)

// OpenReceiver starts a device at a sample rate and a centre.
func OpenReceiver(text string, rate, center unit.Hertz) (device iq.Device, err error) {
	tuning := iq.Tuning{Rate: rate, Center: center, Gain: defaultReceiveGain}
	a, err := parseReceiver(text, tuning)
	if err != nil {
		return nil, err
	}
	switch a.scheme {
	case "air":
		device, err = openAirReceiver(text, a.Tuning)
	case "rtlsdr":
		device, err = rtlsdr.Open(cmp.Or(a.target, "0"), a.Tuning)
	case "pluto":
		device, err = pluto.OpenReceiver(a.pluto())
	case "soapy":
		device, err = soapy.OpenReceiver(a.Config)
	case "zmq":
		device, err = zmq.OpenSource(a.flowgraph())
	default:
		if _, _, err := net.SplitHostPort(a.target); err != nil {
			a.target = net.JoinHostPort(strings.Trim(a.target, "[]"), "1234")
		}
		device, err = rtltcp.Dial(a.target, a.Tuning)
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", text, err)
	}
	return device, nil
}

// Warnings are what a user should know of a receiver that was opened.
func Warnings(device iq.Device) []string {
	if d, ok := device.(interface{ Warnings() []string }); ok {
		return d.Warnings()
	}
	return nil
}

// Antenna is the port that a receiver or a sink uses, if it tells.
func Antenna(device io.Closer) iq.Antenna {
	if d, ok := device.(interface{ Antenna() iq.Antenna }); ok {
		return d.Antenna()
	}
	return iq.Antenna{}
}

// Sink is a device that sends bursts.
type Sink interface {
	// Send sends a burst that begins between its At and its Latest, or returns [radio.ErrLate] and sends nothing.
	Send(iq.Burst) error
	// Fault returns [radio.ErrLate] or [radio.ErrBroken], once, if the latest burst that Send took failed after all.
	Fault() error
	// Prepare tunes for the next burst, as soon as the last has aired.
	Prepare(center unit.Hertz)
	Punctuality() iq.Punctuality
	// Delay is what the sink takes to be the time from a write, or from a timed burst's stamp, to the air.
	Delay() iq.Delay
	Warnings() []string
	// Close waits until all that the device holds has aired.
	Close() error
}

// OpenSink starts a device that sends. The address's settings add to the timing.
func OpenSink(text string, rate, center unit.Hertz, timing soapy.Timing) (sink Sink, err error) {
	a, err := parseSink(text, iq.Tuning{Rate: rate, Center: center}, &timing)
	if err != nil {
		return nil, err
	}
	delay := cmp.Or(timing.Measured, &iq.Delay{Least: timing.Latency, Most: timing.Latency})
	switch a.scheme {
	case "air":
		sink, err = openAirSink(text, rate, timing.Now)
	case "soapy":
		sink, err = soapy.OpenTimed(a.Config, timing)
	case "pluto":
		sink, err = pluto.OpenTransmitter(a.pluto(), delay.Most, timing.Now)
	default:
		sink, err = zmq.OpenSink(a.flowgraph(), *delay, timing.Now)
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", text, err)
	}
	return sink, nil
}

// OpenTransmitter is [OpenSink] for a SoapySDR device. now is the clock of the bursts' times.
func OpenTransmitter(text string, rate, center unit.Hertz, now func() time.Duration) (*soapy.Transmitter, error) {
	if !strings.HasPrefix(text, "soapy://") {
		return nil, fmt.Errorf("%s: %w: only a soapy:// device can send", text, ErrAddress)
	}
	sink, err := OpenSink(text, rate, center, soapy.Timing{Now: now})
	if err != nil {
		return nil, err
	}
	return sink.(*soapy.Transmitter), nil
}

func (a address) flowgraph() zmq.Config {
	return zmq.Config{Address: a.target, Bind: a.bind, Rate: a.Rate, Center: a.Center}
}

func (a address) pluto() pluto.Config {
	return pluto.Config{Which: a.target, Tuning: a.Tuning, DeviceRate: a.DeviceRate}
}

// Plutos returns libiio's name, and the address of each Pluto that is free on USB. It does not search the network.
func Plutos() (library string, addresses []string, err error) {
	library, found, err := pluto.List()
	for _, f := range found {
		addresses = append(addresses, "pluto://serial="+f.Serial)
	}
	return library, addresses, err
}
