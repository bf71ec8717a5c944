package hw_test

import (
	"errors"
	"math"
	"math/cmplx"
	"strings"
	"testing"
	"time"

	"crnode/hw"
	"crnode/radio/iq"
	"crnode/test/testenv"
	"crnode/unit"
)

const rate, center = 1024 * unit.KHz, 868.25 * unit.MHz

func open(t *testing.T, address string) iq.Device {
	t.Helper()
	d, err := hw.OpenReceiver(address, rate, center)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = d.Close() })
	return d
}

func wantError(t *testing.T, err error, text string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), text) {
		t.Errorf("the error is %v, want one with %q", err, text)
	}
}

func wantRefusal(t *testing.T, address, text string) {
	t.Helper()
	_, err := hw.OpenReceiver(address, rate, center)
	wantError(t, err, text)
}

func port(address string) string { return address[strings.LastIndex(address, ":")+1:] }

// listen returns the frequency and the power of the next samples of a device at a centre. They are of an odd number.
func listen(t *testing.T, d iq.Device, center unit.Hertz) (frequency, power float64) {
	t.Helper()
	window := make([]complex64, 16385)
	if _, err := iq.ReadFull(d, window); err != nil && !errors.Is(err, iq.ErrGap) {
		t.Fatal(err)
	}
	var advance complex128
	for i := range len(window) - 1 {
		advance += complex128(window[i+1]) * cmplx.Conj(complex128(window[i])) / complex(float64(len(window)), 0)
	}
	return float64(center) + cmplx.Phase(advance)/(2*math.Pi)*float64(rate), cmplx.Abs(advance)
}

// hear reads until the carrier lies where it should for a centre, at the level that it should have.
func hear(t *testing.T, d iq.Device, center unit.Hertz) {
	t.Helper()
	var frequency, power float64
	for range 200 {
		frequency, power = listen(t, d, center)
		if math.Abs(frequency-testenv.Carrier) < 1e3 && math.Abs(power*16-1) < 0.05 {
			return
		}
	}
	t.Fatalf("at %v the carrier is not heard, but a power of %g at %g Hz", center, power, frequency)
}

// carrier is where a device that has settled hears it.
func carrier(t *testing.T, d iq.Device) float64 {
	t.Helper()
	hear(t, d, center)
	frequency, _ := listen(t, d, center)
	return frequency
}

// conform is what every source must do.
func conform(t *testing.T, address string) { conformUpTo(t, address, 1800*unit.MHz) }

func conformUpTo(t *testing.T, address string, highest unit.Hertz) {
	d := open(t, address)
	hear(t, d, center)
	if n, err := d.Read(nil); n != 0 || err != nil {
		t.Errorf("an empty read gives %d, %v", n, err)
	}
	for _, next := range []unit.Hertz{868.6 * unit.MHz, 868.3 * unit.MHz} {
		if err := d.Tune(next); err != nil {
			t.Fatal(err)
		}
		hear(t, d, next)
	}
	wantError(t, d.Tune(highest+200*unit.MHz), "range")

	ended := make(chan struct{})
	go func() {
		for buffer := make([]complex64, 1<<16); ; {
			if _, err := d.Read(buffer); err != nil && !errors.Is(err, iq.ErrGap) {
				close(ended)
				return
			}
		}
	}()
	if err := errors.Join(d.Close(), d.Close()); err != nil {
		t.Error(err)
	}
	select {
	case <-ended:
	case <-time.After(20 * time.Second):
		t.Fatal("Close does not end a Read")
	}
	if d.Tune(center) == nil {
		t.Error("a closed device tunes")
	}
	hear(t, open(t, address), center)
}

func TestBadAddressesNameTheCause(t *testing.T) {
	for address, text := range map[string]string{
		"hackrf://0": "must begin with", "rtlsdr://0?gian=3": `no setting "gian"`, "rtlsdr://0?gain=loud": "loud",
		"rtltcp://127.0.0.1:1?ppm=NaN": "NaN", "rtlsdr://0?ppm=5000": "5000", "rtlsdr://0?stream.bufflen=512": "no setting", "zmq://127.0.0.1:1?gain=3": "no setting",
	} {
		_, err := hw.OpenReceiver(address, rate, center)
		wantError(t, err, text)
		if !errors.Is(err, hw.ErrAddress) {
			t.Errorf("%s: %v is no ErrAddress", address, err)
		}
	}
	_, err := hw.OpenReceiver("rtlsdr://0", 500*unit.KHz, center)
	wantError(t, err, "225.001 to 300 kHz")
	_, err = hw.OpenTransmitter("rtlsdr://0", rate, center, nil)
	wantError(t, err, "only a soapy://")
}

func TestAMissingLibraryNamesItsPackage(t *testing.T) {
	t.Setenv("CR_NODE_LIBRTLSDR", t.TempDir()+"/none.so")
	t.Setenv("CR_NODE_LIBSOAPYSDR", t.TempDir()+"/none.so")
	t.Setenv("CR_NODE_LIBIIO", t.TempDir()+"/none.so")
	wantRefusal(t, "pluto://", "libiio0")
	wantRefusal(t, "rtlsdr://0", "librtlsdr0")
	wantRefusal(t, "soapy://driver=hackrf", "libsoapysdr0.8")
}
