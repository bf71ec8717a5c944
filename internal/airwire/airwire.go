// Package airwire is the protocol of air:// devices, which are radios on the simulated air. It runs over a websocket.
//
// The air opens with a [Challenge], the client answers with a [Hello], and the air with a [Welcome], all as JSON. After that the
// client sends one [Request] at a time, and the air answers each with a byte, which is 0 unless the request came too late. Samples
// follow a request to send, and the answer to a capture. All is little-endian, and samples are cf32.
//
// A client asks for samples by their time, so the air renders only what somebody looks at. Times count from 1970, by the air's
// clock, on which slots begin at multiples of their length.
package airwire

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"net"
	"net/url"
	"strings"
	"time"

	"crnode/radio/iq"
	"crnode/unit"
)

const (
	// Version is the protocol's.
	Version = 1
	// Scheme begins an address, which is like air://HOST:PORT/NAME. The name is that of a scenario's host.
	Scheme = "air://"
	// Path is the websocket's.
	Path = "/air"
	// MostSamples bounds a request.
	MostSamples = 1 << 23
	// Patience is how long either end waits for the other. No request may lie more than half of that ahead.
	Patience = 10 * time.Second
)

// Format is that of the samples.
var Format, _ = iq.ParseFormat("cf32")

// IsAddress reports whether a device is on the simulated air.
func IsAddress(device string) bool { return strings.HasPrefix(device, Scheme) }

// Address returns that of a host's device.
func Address(server, host string) string { return Scheme + server + "/" + url.PathEscape(host) }

// ErrAddress marks an address that is wrong in itself, or that the air refuses.
var ErrAddress = errors.New("not a device on this air")

func parse(address string) (server, host string, err error) {
	server, name, _ := strings.Cut(strings.TrimPrefix(address, Scheme), "/")
	_, _, noPort := net.SplitHostPort(server)
	if host, err = url.PathUnescape(name); err != nil || noPort != nil || strings.Contains(address, "?") {
		return "", "", errors.Join(ErrAddress, errors.New("write air://HOST:PORT/NAME, as `cr-node air` prints it"))
	}
	return server, host, nil
}

// Key stands for a testbed's token.
type Key [sha256.Size]byte

// KeyOf takes a token, which may be empty.
func KeyOf(token []byte) Key { return sign(token, "air ") }

// Prove answers a challenge.
func (k Key) Prove(nonce string) string {
	proof := sign(k[:], nonce)
	return hex.EncodeToString(proof[:])
}

func sign(key []byte, text string) Key {
	mac := hmac.New(sha256.New, key)
	mac.Write([]byte(text))
	return Key(mac.Sum(nil))
}

// Challenge opens a connection.
type Challenge struct {
	Version int    `json:"version"`
	Nonce   string `json:"nonce"`
}

// Hello says whose radio a client is.
type Hello struct {
	Proof string `json:"proof"`
	// Host may be empty if a node's role and name tell where the radio stands, or if it has no place.
	Host string `json:"host,omitempty"`
	Role string `json:"role,omitempty"`
	Name string `json:"name,omitempty"`
	// Rate is that of all its samples.
	Rate unit.Hertz `json:"rate_hz"`
	// Likeness is set by a client that plays a real device's delays itself. It then has EightBit samples or exact ones. Any other
	// has the flaws that the scenario gives.
	Likeness bool `json:"likeness,omitempty"`
	EightBit bool `json:"eight_bit,omitempty"`
}

// Welcome admits a client, unless it has a refusal.
type Welcome struct {
	Refusal string        `json:"refusal,omitempty"`
	Now     time.Duration `json:"now_unix_ns"`
	Slot    time.Duration `json:"slot_ns"`
	// Noise is the power in each hertz, over full scale.
	Noise float64 `json:"noise"`
}

// Request is to capture so many samples from a time on, which is answered once they have all been taken. Or it is to send them
// then, if it comes By some time. Low and High bound a burst's frequencies.
type Request struct {
	Sends             bool
	Samples           uint32
	At, By            time.Duration
	Center, Low, High unit.Hertz
}
