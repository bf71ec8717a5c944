package airserver

import (
	"context"
	"crypto/hmac"
	"crypto/rand"
	"encoding/binary"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"sync"
	"time"

	"github.com/gorilla/websocket"

	"crnode/internal/airwire"
	"crnode/internal/dsp"
	"crnode/internal/network/analysis"
	"crnode/internal/network/scenario"
	"crnode/internal/wire/control"
	"crnode/internal/world/spectrum"
	"crnode/radio/air"
	"crnode/radio/iq"
	"crnode/unit"
)

// loudest bounds the power of a sample, far above full scale.
const loudest = 1e6

// Hosts serves a spectrum to air:// devices.
type Hosts struct {
	spectrum *spectrum.Spectrum
	network  *analysis.Network
	token    control.Token
	// start tells when slot 0 begins.
	start func() time.Time
	// aired, if set, is told of each burst, with its link or −1.
	aired func(link int, b iq.Burst, late bool)

	ctx     context.Context
	stop    context.CancelFunc
	serving sync.WaitGroup

	mu sync.Mutex // also orders serving.Add before serving.Wait
	// sending has the recent bursts of each host that is deaf meanwhile.
	sending map[int][]span
}

type span struct{ from, to time.Duration }

// NewHosts takes the network at slot 0.
func NewHosts(s *spectrum.Spectrum, first *analysis.Network, token control.Token, start func() time.Time) *Hosts {
	h := &Hosts{spectrum: s, network: first, token: token, start: start, sending: map[int][]span{}}
	h.ctx, h.stop = context.WithCancel(context.Background())
	return h
}

// Close hangs up on all devices, and waits until none uses the spectrum.
func (h *Hosts) Close() {
	h.mu.Lock()
	h.stop()
	h.mu.Unlock()
	h.serving.Wait()
}

func (h *Hosts) enter() bool {
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.ctx.Err() == nil {
		h.serving.Add(1)
	}
	return h.ctx.Err() == nil
}

func (h *Hosts) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if !h.token.Reach().CheckHost(r.Host) || !h.enter() {
		http.Error(w, "not served under this name", http.StatusForbidden)
		return
	}
	defer h.serving.Done()
	// The upgrader's default refuses browsers from other origins.
	socket, err := (&websocket.Upgrader{HandshakeTimeout: airwire.Patience, ReadBufferSize: 1 << 16}).Upgrade(w, r, nil)
	if err != nil {
		return
	}
	defer func() { _ = socket.Close() }()
	defer context.AfterFunc(h.ctx, func() { _ = socket.Close() })()
	d, err := h.greet(socket)
	if err != nil {
		_ = socket.WriteJSON(airwire.Welcome{Refusal: err.Error()})
		return
	}
	socket.SetReadLimit(int64(binary.Size(airwire.Request{}) + airwire.MostSamples*airwire.Format.Size()))
	_ = socket.SetReadDeadline(time.Time{})
	for message := []byte(nil); err == nil; {
		if message, err = airwire.ReadMessage(socket, message); err != nil {
			return
		}
		_ = socket.SetWriteDeadline(time.Now().Add(airwire.Patience))
		if message, err = d.answer(message); err == nil {
			err = socket.WriteMessage(websocket.BinaryMessage, message)
		}
	}
	_ = socket.WriteMessage(websocket.CloseMessage, websocket.FormatCloseMessage(websocket.ClosePolicyViolation, fmt.Sprintf("%.120s", err)))
}

func (h *Hosts) greet(socket *websocket.Conn) (*hostDevice, error) {
	socket.SetReadLimit(1 << 12)
	_ = socket.SetReadDeadline(time.Now().Add(airwire.Patience))
	nonce := rand.Text()
	var hello airwire.Hello
	switch err := errors.Join(socket.WriteJSON(airwire.Challenge{Version: airwire.Version, Nonce: nonce}), socket.ReadJSON(&hello)); {
	case err != nil:
		return nil, err
	case !hmac.Equal([]byte(hello.Proof), []byte(h.token.AirKey().Prove(nonce))):
		return nil, fmt.Errorf("the token is not the air's: set %s to the same for both", control.TokenVariable)
	case !(hello.Rate >= lowestRate && hello.Rate <= highestRate):
		return nil, fmt.Errorf("it samples at %v to %v, and not at %v", lowestRate, highestRate, hello.Rate)
	}
	at, err := h.spotOf(hello)
	if err != nil {
		return nil, err
	}
	d := &hostDevice{Hosts: h, at: at, marksRetunes: hello.Role != ""}
	flaws := h.spectrum.Flaws()
	if hello.Likeness {
		flaws.Latency, flaws.Retune, flaws.EightBit = 0, 0, hello.EightBit
	}
	d.device = h.spectrum.NewDeviceAt(at, flaws)
	d.device.Rate = hello.Rate
	start := h.start()
	return d, socket.WriteJSON(airwire.Welcome{
		Now:   time.Duration(start.UnixNano()) + time.Since(start),
		Slot:  h.network.Slot.Duration,
		Noise: h.spectrum.Noise() + flaws.RoundingNoise()/float64(hello.Rate),
	})
}

// spotOf finds where a client stands.
func (h *Hosts) spotOf(hello airwire.Hello) (at spectrum.Spot, err error) {
	n, role := h.network, control.Role(hello.Role)
	at = spectrum.Spot{Link: -1, Host: slices.Index(n.HostNames(), hello.Host), Receives: role == control.Receiver}
	user, band := slices.Index(n.UserNames(), hello.Name), slices.Index(n.BandNames(), hello.Name)
	switch {
	case hello.Host != "" && at.Host == scenario.NoHost:
		return at, fmt.Errorf("the air's scenario has no host %q, only %.200q", hello.Host, fmt.Sprint(n.HostNames()))
	case role == control.Primary && band >= 0:
		at.Link = len(n.Users) + band
	case role == "" || role == control.Sensor:
		if at.Host == scenario.NoHost && n.HasPlaces() {
			return at, errors.New("the air has places, so the address must end in a host's name")
		}
	case user < 0 || role == control.Primary:
		return at, fmt.Errorf("the air's scenario has no %s %q", role, hello.Name)
	case n.Users[user].Ends == nil:
		at.Link = user
	default:
		host := map[bool]int{false: n.Users[user].Ends.From, true: n.Users[user].Ends.To}[at.Receives]
		if hello.Host != "" && host != at.Host {
			return at, fmt.Errorf("the %s of %q is at host %q, and not at %q", role, hello.Name, n.Hosts[host].Name, hello.Host)
		}
		at.Link, at.Host = user, host
	}
	return at, nil
}

// hostDevice is one client's.
type hostDevice struct {
	*Hosts
	at     spectrum.Spot
	device *air.Device
	// marksRetunes has it withhold the samples from before settled, as a node's stream does.
	marksRetunes  bool
	center        unit.Hertz
	settled, free time.Duration
	samples       []complex64
}

// answer writes over the request.
func (d *hostDevice) answer(message []byte) ([]byte, error) {
	var r airwire.Request
	head, err := binary.Decode(message, binary.LittleEndian, &r)
	start := d.start()
	r.At, r.By = r.At-time.Duration(start.UnixNano()), r.By-time.Duration(start.UnixNano())
	switch length := iq.Span(int(min(r.Samples, airwire.MostSamples)), d.device.Rate); {
	case err != nil || r.Samples > airwire.MostSamples || !(r.Center > 0 && r.Center < 100*unit.GHz):
		return nil, errors.New("a request makes no sense")
	case r.At > time.Since(start)+airwire.Patience/2-length:
		return nil, errors.New("a request lies seconds ahead: the air and the scheduler need one clock")
	}
	d.samples = dsp.Resize(d.samples, int(r.Samples))
	var inTime bool
	if r.Sends {
		inTime, err = d.send(r, message[head:], time.Since(start))
	} else {
		inTime, err = d.capture(r, start)
	}
	switch {
	case !inTime:
		return append(message[:0], 1), err
	case r.Sends:
		return append(message[:0], 0), err
	}
	return airwire.Format.Append(append(message[:0], 0), d.samples), err
}

func (d *hostDevice) send(r airwire.Request, samples []byte, now time.Duration) (inTime bool, err error) {
	b := iq.Burst{Samples: d.samples, Rate: d.device.Rate, Center: r.Center, Low: r.Low, High: r.High, At: r.At}
	if len(samples) != len(b.Samples)*airwire.Format.Size() || !(b.Low < b.High && b.Low >= b.Center-b.Rate && b.High <= b.Center+b.Rate) {
		return false, errors.New("a burst makes no sense")
	}
	airwire.Format.Decode(b.Samples, samples)
	if slices.ContainsFunc(b.Samples, func(s complex64) bool { return !(real(s)*real(s)+imag(s)*imag(s) < loudest) }) {
		return false, errors.New("a burst has samples that are no numbers, or far too large")
	}
	// A transmitter sends one burst at a time, which also bounds what it can put on the air.
	inTime = now <= r.By && b.At >= max(now-Memory, d.free-iq.Span(2, b.Rate)) && d.spectrum.Send(d.device, d.at, b) == nil
	if inTime {
		d.free = b.End()
		d.deafen(span{b.At, b.End()})
	}
	if d.aired != nil {
		d.aired(d.at.Link, b, !inTime)
	}
	return inTime, nil
}

func (d *hostDevice) deafen(during span) {
	if host := d.at.Host; host != scenario.NoHost && !d.network.Hosts[host].FullDuplex {
		d.mu.Lock()
		defer d.mu.Unlock()
		d.sending[host] = append(slices.DeleteFunc(d.sending[host], func(s span) bool { return s.to < during.from-Memory-airwire.Patience }), during)
	}
}

func (d *hostDevice) capture(r airwire.Request, start time.Time) (inTime bool, err error) {
	rate := d.device.Rate
	if r.Center != d.center {
		d.center = r.Center
		d.settled, _ = d.device.Tune(r.Center)
	}
	// By then all bursts in it have come.
	select {
	case <-time.After(r.At + iq.Span(len(d.samples), rate) - time.Since(start)):
	case <-d.ctx.Done():
	}
	if r.At < time.Since(start)-Memory/2 || (d.marksRetunes && r.At < d.settled) {
		return false, nil
	}
	if err := d.device.Capture(d.samples, r.At); err != nil {
		return false, err
	}
	index := func(at time.Duration) int {
		return int(max(0, min(float64(len(d.samples)), (at-r.At).Seconds()*float64(rate))))
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	for _, s := range d.sending[d.at.Host] {
		d.spectrum.Hush(d.samples[index(s.from):index(s.to)], rate)
	}
	return true, nil
}
