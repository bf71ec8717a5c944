package node

import (
	"log/slog"
	"net/netip"
	"time"

	"crnode/internal/clock"
	"crnode/internal/host/relay"
	"crnode/internal/host/station"
	"crnode/internal/network/outcome"
	"crnode/internal/wire/control"
	"crnode/radio"
	"crnode/sensing"
)

// Host is the world around a node.
type Host interface {
	Now() clock.Reading
	Send(control.Message)
	SendDatagram(b []byte, to netip.AddrPort)
}

// Radios are a node's devices. What it lacks is done over UDP, or for sensing by the scheduler's word.
type Radios struct {
	Sensor      radio.Sensor
	Transmitter radio.Transmitter
	Receiver    radio.Receiver
	// Simulated radios take no time, and go by the scheduler's slots' numbers.
	Simulated bool
	// Prepare, if set, is told the next slot's band as soon as the radio is free.
	Prepare func(band int) error
	// Fault, if set, tells whether the latest burst failed after the transmitter had taken it.
	Fault func() error
	// Window, if set, gives the samples that were last sensed.
	Window func() []complex64
	// Vote, if set, gives the latest verdict for a team. Without it, the sensor is the whole team already.
	Vote func() sensing.Vote
	// Away, if set, reports whether the device that Source names has stopped giving samples.
	Away   func() bool
	Source string
}

// Clock converts the times of a node's radios: to the host's steady clock, and to the scheduler's wall clock. It is for the node's
// own goroutine.
type Clock struct {
	ToSteady, ToWall func(time.Duration) time.Duration
}

// Config describes a node.
type Config struct {
	Name  string
	Role  control.Role
	Token control.Token
	// Life is random, and so is the first sequence number, which it gives: a receiver then never takes
	// a restarted sender's packet for a repeat.
	Life uint32
	// TrustedError, if set, has the wall clock keep the slots, and is how far off that can be.
	TrustedError time.Duration
	// Siblings, if set, are the nodes that it shares a radio with.
	Siblings *Siblings
	// Equip, if set, makes the radios once the scenario is known.
	Equip func(control.Setup, Clock) (Radios, error)
	// Packets, if set, is what a secondary sends, and Deliver what a receiver does with each packet.
	Packets station.Packets
	Deliver func(radio.Frame)
	// Relay, if set, takes the place of both in a scenario whose hosts route anything. CarriesIP then silences the link's own
	// traffic.
	Relay     *relay.Process
	CarriesIP bool
	// Tunnel, if set, counts the user traffic. It may give nil.
	Tunnel func() *outcome.Datagrams
	Log    *slog.Logger
}
