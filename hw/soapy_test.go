//go:build linux

package hw_test

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"math"
	"math/cmplx"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/ebitengine/purego"

	"crnode/hw"
	"crnode/hw/soapy"
	"crnode/radio"
	"crnode/radio/iq"
	"crnode/radio/modem"
	"crnode/test/testenv"
	"crnode/unit"
)

// Bursts are at the lowest default rate, which none of these devices has.
const burstRate, offset = 250 * unit.KHz, 55 * unit.KHz

var senders = []string{"hackrf", "bladerf", "uhd", "lime"}

func wall() time.Duration { return time.Duration(time.Now().UnixNano()) }

// bench is a transmitter and the files in which its stand-in tells what aired.
type bench struct {
	hw.Sink
	log, samples string
}

func newBench(t *testing.T, args string) bench {
	b := bench{log: filepath.Join(t.TempDir(), "log"), samples: filepath.Join(t.TempDir(), "samples")}
	testenv.Setenv(t, "STANDIN_LOG="+b.log, "STANDIN_SAMPLES="+b.samples)
	b.Sink = testenv.Must(hw.OpenSink("soapy://driver="+args, burstRate, center, soapy.Timing{Now: wall}))
	t.Cleanup(func() { _ = b.Close() })
	return b
}

// aired closes the device.
func (b bench) aired() []testenv.Airing {
	_ = b.Close()
	return testenv.Airings(b.log)
}

var payload = []byte("sixty-four bytes, which take some eighteen milliseconds to send.")

// frame is a burst that is due soon, and may be half a second late.
func frame(center unit.Hertz) iq.Burst {
	modulator := testenv.Must(modem.NewModulator(modem.Config{SamplesPerSymbol: 3.125, Offset: float64(offset / burstRate)}))
	samples := testenv.Must(modulator.Burst(modem.BPSK12, radio.Frame{Payload: payload}, 0))
	at := wall() + 200*time.Millisecond
	return iq.Burst{Samples: samples, Rate: burstRate, Center: center, At: at, Latest: at + 500*time.Millisecond}
}

func mustSend(t *testing.T, sink hw.Sink, b iq.Burst) {
	t.Helper()
	if err := sink.Send(b); err != nil {
		t.Fatal(err)
	}
}

// SoapySDR loads its modules once in a process, so all its tests share one set.
func TestLongSoapy(t *testing.T) {
	testenv.Long(t)
	environment, libraries := testenv.SoapyDevices(t)
	testenv.Setenv(t, environment...)
	for _, library := range libraries {
		testenv.Must(purego.Dlopen(library, purego.RTLD_NOW|purego.RTLD_GLOBAL))
	}
	t.Run("conform", func(t *testing.T) { conform(t, "soapy://driver=air,rx="+port(testenv.NewRTLTCP(t).Address)) })
	for _, driver := range senders {
		t.Run(driver+" hears", func(t *testing.T) {
			testenv.Near(t, "the carrier", carrier(t, open(t, "soapy://driver="+driver)), testenv.Carrier, 20)
		})
		t.Run(driver+" sends", func(t *testing.T) { sendsInTimeAndInPlace(t, func() bench { return newBench(t, driver) }) })
	}
	t.Run("remote hackrf sends", func(t *testing.T) {
		sendsInTimeAndInPlace(t, func() bench { return newBench(t, "remote,remote:driver=hackrf") })
	})
	t.Run("rtlsdr conforms", func(t *testing.T) { conform(t, "soapy://driver=rtlsdr,serial=fork") })
	t.Run("airspy conforms", func(t *testing.T) { conform(t, "soapy://driver=airspy") })
	t.Run("an Airspy is not trusted beyond its range", airspyIsHeldToItsRange)
	t.Run("timestamps that count bytes are dropped", falseTimestampsAreDropped)
	t.Run("USRPs get rates that suit them", usrpsGetRatesThatSuit)
	t.Run("the antenna port is told and checked", antennaPortsAreToldAndChecked)
	t.Run("a higher gain is louder on an SDRplay", sdrplayGetsLouderWithGain)
	t.Run("the Pluto's module is kept prompt", plutoModuleIsKeptPrompt)
	t.Run("timestamps measure a gap", timestampsMeasureAGap)
	t.Run("failed bursts are told of", failedBurstsAreToldOf)
	t.Run("a stall never makes a whole burst count as broken", stallsAreCountedAsTheyAir)
	t.Run("settings hold", settingsHold)
	t.Run("one device receives and sends", oneDeviceReceivesAndSends)
	t.Run("failures name their causes", soapyFailuresNameTheirCauses)
}

// untilUndisturbed repeats a trial in which the driver gave a burst up, as it must when this machine really stalls.
// A driver's own fault shows in every trial. What would be unsafe on the air must fail the trial itself, at once.
func untilUndisturbed(t *testing.T, trial func() error) {
	t.Helper()
	const trials = 4
	for range trials {
		err := trial()
		if err == nil {
			return
		}
		t.Log(err)
	}
	t.Fatalf("a burst was given up in each of %d trials", trials)
}

// The second burst needs a retune, and the close follows it at once: each must wait for what is still queued.
func sendsInTimeAndInPlace(t *testing.T, open func() bench) {
	var b bench
	var sent []iq.Burst
	var aired []testenv.Airing
	untilUndisturbed(t, func() error {
		b, sent = open(), nil
		late := frame(center)
		late.At, late.Latest = wall()-time.Second, wall()
		if err := b.Send(late); !errors.Is(err, radio.ErrLate) {
			t.Errorf("for a late burst the error is %v", err)
		}
		var failure error
		for _, at := range []unit.Hertz{center, 915 * unit.MHz} {
			sent = append(sent, frame(at))
			failure = cmp.Or(failure, b.Send(sent[len(sent)-1]))
		}
		failure = cmp.Or(failure, b.Fault())
		aired = b.aired()
		return failure
	})
	if len(aired) != len(sent) {
		t.Fatalf("%+v aired", aired)
	}
	for i, a := range aired {
		if a.Start < sent[i].At || a.Start > sent[i].Latest {
			t.Errorf("a burst began %v after its time", a.Start-sent[i].At)
		}
		testenv.Near(t, "its length", (a.End - a.Start).Seconds(), (sent[i].End() - sent[i].At).Seconds(), 1e-4)
		testenv.Near(t, "its frequency", a.Frequency, sent[i].Center+offset, 3e3)
	}
	decoded := 0
	config := modem.Config{SamplesPerSymbol: aired[0].Rate / 80e3, Offset: float64(offset) / aired[0].Rate}
	demodulator := testenv.Must(modem.NewDemodulator(config, func(got modem.Reception) {
		if bytes.Equal(got.Payload, payload) && got.SNR > 30 {
			decoded++
		}
	}))
	raw := testenv.Must(os.ReadFile(b.samples))
	samples := make([]complex64, len(raw)/8)
	testenv.Must(iq.ParseFormat("cf32")).Decode(samples, raw)
	demodulator.Write(samples)
	demodulator.Flush()
	if decoded != len(sent) {
		t.Errorf("%d frames came through unharmed at %g S/s", decoded, aired[0].Rate)
	}
}

// If the gap's length is right, the carrier's phase after it is the one that it would have had without it.
func timestampsMeasureAGap(t *testing.T) {
	for _, driver := range []string{"uhd", "bladerf"} {
		d := open(t, "soapy://driver="+driver+"?stream.packets=4")
		hear(t, d, center)
		time.Sleep(500 * time.Millisecond)
		one, before := make([]complex64, 1), complex64(0)
		var err error
		for ; err == nil; _, err = d.Read(one) {
			before = one[0]
		}
		gap, known := errors.AsType[iq.Gap](err)
		if !known || !errors.Is(err, iq.ErrGap) || iq.Span(int(gap.Samples), rate) < 400*time.Millisecond {
			t.Fatalf("%s: the error is %v", driver, err)
		}
		testenv.Must(d.Read(one))
		cycles := (testenv.Carrier - float64(center)) / float64(rate) * float64(gap.Samples+1)
		testenv.Near(t, driver+"'s phase", cmplx.Phase(complex128(one[0]/before)*cmplx.Rect(1, -2*math.Pi*cycles)), 0.0, 0.05)
	}
}

func failedBurstsAreToldOf(t *testing.T) {
	for args, want := range map[string]error{"uhd,late=2": radio.ErrLate, "uhd,broken=2": radio.ErrBroken, "lime,late=2": radio.ErrLate} {
		b := newBench(t, args)
		for _, want := range []error{nil, want, nil} {
			burst := frame(center)
			mustSend(t, b, burst)
			// By then a LimeSDR has been idle for long enough to report an underflow.
			time.Sleep(burst.End() + 120*time.Millisecond - wall())
			if got := b.Fault(); !errors.Is(got, want) {
				t.Errorf("%s: the fault is %v, want %v", args, got, want)
			}
		}
	}
}

// A write that returns late may have reached the device late or in time, and the host cannot tell which.
func stallsAreCountedAsTheyAir(t *testing.T) {
	for _, stall := range []string{"before 0 2000", "after 0 2000", "before 0 9000", "after 0 9000", "before 1 100", "before 1 2000", "after 1 2000", "before 3 100", "after 3 500"} {
		t.Setenv("STANDIN_STALL", stall)
		t.Run(stall, func(t *testing.T) { countsWhatAirsWhole(t, func() bench { return newBench(t, "bladerf") }) })
	}
}

// countsWhatAirsWhole sends two bursts, of which a stall meets one.
func countsWhatAirsWhole(t *testing.T, open func() bench) {
	untilUndisturbed(t, func() error {
		b, counted, length := open(), 0, time.Duration(0)
		for range 2 {
			burst := frame(center)
			length = burst.End() - burst.At
			if cmp.Or(b.Send(burst), b.Fault()) == nil {
				counted++
			}
			time.Sleep(burst.End() + 10*time.Millisecond - wall())
		}
		aired := b.aired()
		whole := testenv.Whole(aired, length)
		if counted == whole {
			return nil
		}
		err := fmt.Errorf("%d bursts count as sent, and %d aired whole: %+v", counted, whole, aired)
		if counted > whole {
			t.Fatal(err)
		}
		return err
	})
}

func settingsHold(t *testing.T) {
	t.Setenv("STANDIN_FAST", "1")
	b := newBench(t, "hackrf?gain=40&ppm=19.5&rate=10M")
	mustSend(t, b, frame(center))
	got := b.aired()[0]
	testenv.Near(t, "the gain", got.Gain, 40.0, 0)
	testenv.Near(t, "the filter", got.Filter, 1.75e6, 0)
	testenv.Near(t, "the rate", got.Rate, 10e6*(1+20e-6), 1)
	testenv.Near(t, "the centre, with half a ppm left", got.Center, center*(1+0.5e-6), 2)
}

func oneDeviceReceivesAndSends(t *testing.T) {
	for _, driver := range []string{"bladerf", "lime"} {
		b := newBench(t, driver+"?rate=2M")
		d := open(t, "soapy://driver="+driver)
		hear(t, d, center)
		sent := frame(center)
		mustSend(t, b, sent)
		if aired := b.aired(); len(aired) != 1 || aired[0].Start < sent.At || aired[0].Start > sent.Latest || aired[0].Rate != 2e6 {
			t.Errorf("%s: for a burst at %d, %+v aired", driver, sent.At, aired)
		}
	}
}

func soapyFailuresNameTheirCauses(t *testing.T) {
	wantRefusal(t, "soapy://driver=absent", "finds no such device")
	_, err := hw.OpenReceiver("soapy://driver=air,rx=1", rate, 100*unit.KHz)
	wantError(t, err, "below the tuner's range")
	_, err = hw.OpenReceiver("soapy://driver=air,rx=1", 10*unit.MHz, center)
	wantError(t, err, "samples at 3.2")
	_, err = hw.OpenReceiver("soapy://driver=uhd", 30*unit.MHz, center)
	wantError(t, err, "20MHz, 25MHz")
	refuse := func(args, text string) {
		_, err := hw.OpenTransmitter("soapy://driver="+args, rate, center, wall)
		wantError(t, err, text)
		if !hw.IsMisconfigured(err) {
			t.Errorf("%s: %v is taken for a passing failure", args, err)
		}
	}
	refuse("hackrf?gain=62", "from 0.0 dB to 61.0 dB")
	refuse("hackrf?rate=1.024M", "at least 2MHz")
	refuse("uhd?rate=2.048M", "one that it has")
	refuse("uhd,pace=0.9", "clock runs at 0.9")
	refuse("uhd,pace=0", "stands still")
	open(t, "soapy://driver=hackrf")
	refuse("hackrf", "half duplex")
	pluto := newBench(t, "plutosdr?latency=10ms")
	wantError(t, pluto.Send(frame(center)), "sending failed")
	if !slices.ContainsFunc(pluto.Warnings(), func(w string) bool { return strings.Contains(w, "doctor --tx") }) {
		t.Errorf("a device of which nothing is known has the warnings %q", pluto.Warnings())
	}
}
