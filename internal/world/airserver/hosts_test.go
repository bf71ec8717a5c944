package airserver

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"math"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"crnode/hw"
	"crnode/hw/soapy"
	"crnode/internal/airwire"
	"crnode/internal/clock"
	"crnode/internal/dsp"
	"crnode/internal/network/analysis"
	"crnode/internal/wire/control"
	"crnode/radio"
	"crnode/radio/iq"
	"crnode/radio/modem"
	"crnode/test/testenv"
	"crnode/test/testenv/networks"
	"crnode/unit"
)

const (
	rate, center, width = 250 * unit.KHz, 868100 * unit.KHz, 100 * unit.KHz
	secret              = "a token of the air's tests"
)

func serve(t *testing.T, links string) *Server {
	path := testenv.File(t, "air.toml", `
slot = { duration = "10ms", sensing = "1ms", packet_bits = 256 }
band = [{ name = "b", frequency = "868.1MHz", bandwidth = "100kHz", availability = 1, sensed_snr_db = 3 }]
`+links)
	s := testenv.Must(Listen(Config{
		Networks: []*analysis.Network{networks.On(analysis.IQRadio{}, path)[0].Network},
		Address:  "127.0.0.1:0", BlockBytes: 512, Token: control.NewToken(secret), Log: slog.New(slog.DiscardHandler),
	}))
	ctx, stop := context.WithCancel(context.Background())
	var serving sync.WaitGroup
	serving.Go(func() { _ = s.Serve(ctx) })
	t.Cleanup(func() { stop(); serving.Wait() })
	return s
}

func dial(t *testing.T, s *Server, host string) *airwire.Client {
	c := testenv.Must(airwire.Dial(s.Addresses.Hosts[host], airwire.KeyOf([]byte(secret)), airwire.Hello{Rate: rate}))
	t.Cleanup(func() { _ = c.Close() })
	return c
}

// Each burst has a fade of its own, so there are many, of 100 samples each.
const bursts, burstSamples = 400, 100

func sendCarriers(t *testing.T, c *airwire.Client, from time.Duration) {
	for i := range bursts {
		b := iq.Burst{Samples: slices.Repeat([]complex64{modem.Level}, burstSamples), Center: center, Low: center - width/2, High: center + width/2}
		if b.At = from + iq.Span(i*burstSamples, rate); c.Send(b, b.At+time.Hour) != nil {
			t.Fatal("a burst is refused")
		}
	}
}

// snr is the mean one in the band, from a time on.
func snr(c *airwire.Client, from time.Duration) float64 {
	samples := make([]complex64, bursts*burstSamples)
	testenv.Must(0, c.Capture(samples, center, from))
	_, energy := dsp.Moments(samples)
	return (energy/float64(len(samples)) - c.Noise*float64(rate)) / (c.Noise * float64(width))
}

func TestEachHostHearsThroughItsOwnPathAndIsDeafWhileItSends(t *testing.T) {
	for _, fullDuplex := range []bool{false, true} {
		s := serve(t, fmt.Sprintf(`host = [{ name = "a" }, { name = "b", full_duplex = %t }, { name = "c" }, { name = "d" }]
user = [{ name = "ab", from = "a", to = "b", snr_db = 20, arrival_rate = 0 }, { name = "ac", from = "a", to = "c", snr_db = -3, arrival_rate = 0 }]`, fullDuplex))
		a, b, c, d := dial(t, s, "a"), dial(t, s, "b"), dial(t, s, "c"), dial(t, s, "d")
		first := a.Time() + 300*time.Millisecond
		second := first + iq.Span(bursts*burstSamples, rate)
		sendCarriers(t, a, first)
		sendCarriers(t, a, second)
		sendCarriers(t, dial(t, s, "b"), second)
		for client, want := range map[*airwire.Client]float64{a: 0, b: 100, c: 0.5, d: 2} {
			testenv.Near(t, "an SNR", snr(client, first), want, 0.05+4*want/math.Sqrt(bursts))
		}
		want := map[bool]float64{true: 100}[fullDuplex]
		testenv.Near(t, "that of a host which sends", snr(b, second), want, 0.05+4*want/math.Sqrt(bursts))
	}
}

// 0 dBm, the loss at 1 m, the exponent 3, and −118 dBm of noise.
func TestHostsHearFromTheirPlaces(t *testing.T) {
	s := serve(t, `propagation.exponent = 3
host = [{ name = "a", position = [0, 0] }, { name = "b", position = [100, 0] }, { name = "c", position = [0, 1000] }]
user = [{ from = "a", to = "b" }]`)
	a := dial(t, s, "a")
	from := a.Time() + 300*time.Millisecond
	sendCarriers(t, a, from)
	for host, loss := range map[string]unit.Decibel{"b": 60, "c": 90} {
		testenv.Near(t, host, snr(dial(t, s, host), from)/(118-31.22-loss).Ratio(), 1.0, 0.25)
	}
}

func TestTheAirRefusesWithAReason(t *testing.T) {
	s := serve(t, `host = [{ name = "a" }, { name = "b" }]`+"\n"+`user = [{ name = "ab", from = "a", to = "b", snr_db = 20, arrival_rate = 0 }]`)
	key := airwire.KeyOf([]byte(secret))
	for want, c := range map[string]struct {
		address string
		key     airwire.Key
		hello   airwire.Hello
	}{
		"token":               {s.Addresses.Device, airwire.KeyOf(nil), airwire.Hello{Rate: rate}},
		`no host "z"`:         {s.Addresses.Device + "/z", key, airwire.Hello{Rate: rate}},
		"it samples at":       {s.Addresses.Device, key, airwire.Hello{}},
		`no receiver "ba"`:    {s.Addresses.Device, key, airwire.Hello{Rate: rate, Role: "receiver", Name: "ba"}},
		`is at host "b", and`: {s.Addresses.Hosts["a"], key, airwire.Hello{Rate: rate, Role: "receiver", Name: "ab"}},
		"HOST:PORT":           {"air://nowhere", key, airwire.Hello{}},
	} {
		if _, err := airwire.Dial(c.address, c.key, c.hello); !hw.IsMisconfigured(err) || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: %v", want, err)
		}
	}
	c, samples := dial(t, s, "a"), make([]complex64, 10)
	b := iq.Burst{Samples: samples, Center: center, Low: center - 1, High: center + 1, At: c.Time()}
	if late, stale := c.Send(b, b.At-time.Millisecond), c.Capture(samples, center, b.At-Memory); !errors.Is(late, radio.ErrLate) || !errors.Is(stale, radio.ErrStale) {
		t.Error(late, stale)
	}
	if err := c.Capture(samples, center, b.At+time.Minute); !strings.Contains(fmt.Sprint(err), "one clock") {
		t.Error(err)
	}
	samples[0] = complex(float32(math.NaN()), 0)
	if err := dial(t, s, "a").Send(b, b.At+time.Hour); !strings.Contains(fmt.Sprint(err), "no numbers") {
		t.Error(err)
	}
}

func TestAnAirDeviceStreamsAndSendsLikeAnyOther(t *testing.T) {
	t.Setenv(control.TokenVariable, secret)
	s := serve(t, `host = [{ name = "a" }, { name = "b" }]`+"\n"+`user = [{ name = "ab", from = "a", to = "b", snr_db = 40, arrival_rate = 0 }]`)
	device := testenv.Must(hw.OpenReceiver(s.Addresses.Hosts["b"], rate, center))
	sink := testenv.Must(hw.OpenSink(s.Addresses.Hosts["a"], rate, center, soapy.Timing{Now: clock.Steady}))
	defer func() { _, _ = device.Close(), sink.Close() }()
	b := iq.Burst{Samples: slices.Repeat([]complex64{modem.Level}, 1000), Rate: rate, Center: center, Low: center - width/2, High: center + width/2}
	b.At, b.Latest = clock.Steady()+200*time.Millisecond, time.Hour
	testenv.Must(0, sink.Send(b))
	loud, noise := 0, float32(s.spectrum.Noise()*float64(rate))
	for block, read := make([]complex64, 4096), 0; read < int(rate)/2; {
		n := testenv.Must(device.Read(block))
		read, loud = read+n, loud+len(slices.DeleteFunc(block[:n], func(s complex64) bool { return dsp.Norm(s) < 20*noise }))
	}
	if loud != 1000 {
		t.Errorf("%d samples are of the burst", loud)
	}
}
