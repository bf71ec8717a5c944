package hw

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"crnode/hw/soapy"
	"crnode/internal/airwire"
	"crnode/radio/iq"
	"crnode/unit"
)

// ErrAddress marks an address that is wrong in itself, whatever is plugged in.
var ErrAddress = errors.New("not a device's address")

// IsDevice reports whether a source is a device's address and not a file's name.
func IsDevice(source string) bool { return strings.Contains(source, "://") }

// Tunes reports whether the device at an address can move its centre. A flowgraph's stream cannot.
func Tunes(text string) bool { return !strings.HasPrefix(text, "zmq://") }

// IsMisconfigured reports whether an error is one that only another address or setting mends.
func IsMisconfigured(err error) bool {
	return errors.Is(err, ErrAddress) || errors.Is(err, iq.ErrSetting) || errors.Is(err, airwire.ErrAddress)
}

// streamPrefix begins the settings that go to a SoapySDR module's stream.
const streamPrefix = "stream."

// The settings that each kind of address takes.
var (
	dongleKeys  = []string{"gain", "ppm", "antenna"}
	soapyKeys   = []string{"gain", "ppm", "antenna", "rate", streamPrefix + "KEY"}
	plutoKeys   = []string{"gain", "ppm", "rate"}
	receiveKeys = map[string][]string{
		"rtlsdr": dongleKeys, "rtltcp": dongleKeys, "rtl_tcp": dongleKeys, "pluto": plutoKeys, "soapy": soapyKeys, "zmq": {"bind"},
		"air": {},
	}
	sendKeys = map[string][]string{
		"pluto": append([]string{"latency"}, plutoKeys...),
		"soapy": append([]string{"latency", "untimed"}, soapyKeys...),
		"zmq":   {"bind", "latency"},
		"air":   {},
	}
)

type address struct {
	scheme, target string
	soapy.Config
	latency time.Duration
	untimed bool
	bind    *bool // or nil
}

func parseReceiver(text string, t iq.Tuning) (address, error) {
	return parse(text, t, receiveKeys, "it must begin with rtlsdr://, rtltcp://, pluto://, soapy://, zmq:// or air://")
}

// parseSink adds the address's settings to a timing.
func parseSink(text string, t iq.Tuning, timing *soapy.Timing) (address, error) {
	a, err := parse(text, t, sendKeys, "only a pluto://, soapy:// or air:// device, or a zmq:// flowgraph, can send")
	timing.Untimed, timing.Latency = timing.Untimed || a.untimed, cmp.Or(a.latency, timing.Latency)
	return a, err
}

// parse reads an address of one of the schemes that have keys. otherwise is the complaint of any other.
func parse(text string, t iq.Tuning, keys map[string][]string, otherwise string) (a address, err error) {
	var rest, query string
	a.scheme, rest, _ = strings.Cut(text, "://")
	a.target, query, _ = strings.Cut(rest, "?")
	a.Tuning, a.Args = t, a.target
	settings, err := url.ParseQuery(query)
	if keys[a.scheme] == nil {
		err = errors.New(otherwise)
	}
	for _, key := range slices.Sorted(maps.Keys(settings)) {
		if err == nil {
			err = a.set(key, strings.TrimSpace(settings.Get(key)), keys[a.scheme])
		}
	}
	if err != nil {
		return a, fmt.Errorf("%s: %w: %w", text, ErrAddress, err)
	}
	return a, nil
}

func (a *address) set(key, value string, keys []string) (err error) {
	switch name, forStream := strings.CutPrefix(key, streamPrefix); {
	case forStream && a.scheme == "soapy":
		a.StreamArgs += name + "=" + value + ","
	case len(keys) == 0:
		err = errors.New("it has no settings")
	case !slices.Contains(keys, key):
		err = fmt.Errorf("there is no setting %q: choose from %s", key, strings.Join(keys, ", "))
	case key == "gain":
		a.StrictGain = true
		a.Gain, err = unit.ParseDecibel(value)
	case key == "ppm":
		err = a.setPPM(value)
	case key == "antenna":
		a.Antenna = value
	case key == "rate":
		a.DeviceRate, err = unit.ParseHertz(value)
	case key == "latency":
		a.latency, err = unit.ParseDuration(value)
	case key == "untimed":
		a.untimed, err = strconv.ParseBool(value)
	case key == "bind":
		a.bind = new(bool)
		*a.bind, err = strconv.ParseBool(value)
	}
	return err
}

func (a *address) setPPM(value string) error {
	// The worst crystals are some 200 ppm off. Far more would move a burst out of its band.
	const most = 1000
	ppm, err := strconv.ParseFloat(value, 64)
	if err != nil || !(math.Abs(ppm) <= most) {
		return fmt.Errorf("ppm is a number from -%d to %d, not %q", most, most, value)
	}
	a.PPM = int(math.Round(ppm))
	a.FinePPM = ppm - float64(a.PPM)
	return nil
}
