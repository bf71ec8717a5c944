// Package scenario reads scenario files. A [Scenario] that exists is valid: all checks are made here,
// where the line is still known.
package scenario

import (
	"fmt"
	"slices"
	"time"

	"crnode/internal/network/traffic"
	"crnode/mac"
	"crnode/radio/iq"
	"crnode/radio/modem"
	"crnode/scheduler"
	"crnode/sensing"
	"crnode/unit"
)

// Scenario is a network and what happens to it.
type Scenario struct {
	Name string
	Seed uint64
	Slot mac.Timing
	// Rounds is how many bands a user may try in a slot.
	Rounds int
	// Capture lets a packet survive beside others.
	Capture   bool
	Detector  *Detector // nil: sensing is perfect
	Scheduler Scheduler
	Radio     Radio
	Bands     []Band
	Users     []User
	Changes   []Change // by slot
	Duties    []Duty
	Hosts     []Host
	Flows     []Flow
	// Propagation is nil for a room, in which everybody hears everybody.
	Propagation *Propagation
	// losses is nil unless the paths are measured. It is by band, and then by sender and receiver.
	losses [][]unit.Decibel
	// Warnings tell of what in it or its traces may be a mistake.
	Warnings []string
	// Inputs are the files that it was read from. Recordings are read later, and are not among them.
	Inputs []string
}

// Detector sets the threshold by one of FalseAlarm and Detection; the other is zero. Both are the whole team's.
type Detector struct {
	FalseAlarm, Detection float64
	sensing.Team
}

// Scheduler says how bands are handed out.
type Scheduler struct {
	Policy      string
	Routing     Routing
	Learn       bool
	MemorySlots int
	HoldSlots   int // zero when not given
	// Evenly has a plan's assignments played in turn, and not drawn.
	Evenly bool
	// Outside names a policy that the run brings along, if it does. No file can name that one.
	Outside string
	// ObservationDelay is the age of the newest report at a decision in virtual time, or zero for 1.
	ObservationDelay int
	// EvenlyPlace and MemoryPlace are where those keys were given, if they were.
	EvenlyPlace, MemoryPlace Place
}

// Bring makes the policy one that the run brings along.
func (s *Scheduler) Bring(name string) { s.Policy, s.Outside = name, name }

// IsOutside reports whether the policy is the one that the run brings along.
func (s Scheduler) IsOutside() bool { return s.Outside != "" && s.Policy == s.Outside }

// Radio describes the devices of the iq radio. The last fields are flaws and a room, which only simulated ones are given.
type Radio struct {
	Place           Place
	SampleRate      unit.Hertz // zero when not given
	Latency, Retune time.Duration
	Frame           modem.Format // zero for frame 1

	CrystalPPM, DCOffset float64
	EightBit             bool
	DelaySpread          time.Duration
	Doppler              unit.Hertz
}

// Band is a licensed band.
type Band struct {
	Name                 string
	Place                Place
	Frequency, Bandwidth unit.Hertz // zero when not given
	Activity
	SensedSNR    unit.Decibel // of the primary, at a secondary's detector
	MaxCollision float64      // 1 when not given
	// Transmitter and Receiver are the primary's. Either may be nil, also in a scenario with places.
	Transmitter, Receiver *Station
}

// Recording is a file of samples that stands for a band's owner.
type Recording struct {
	Path        string
	Given       iq.Info
	Calibration string // a path, or empty
	Place       Place
}

// User is a secondary link. It has one of Success and SNR, by band, unless the scenario has places.
type User struct {
	Name  string
	Place Place
	// Ends is nil for a link with a pair of radios of its own.
	Ends *Ends
	// ArrivalRate is its own load, beside what it carries for the flows.
	ArrivalRate float64

	Success    []float64
	SNR        []unit.Decibel
	Traffic    traffic.Pattern
	QueueLimit int
	FixedBand  int // or scheduler.NoBand
	// Priority is 1 for those who go first.
	Priority int
}

// Steerable reports whether the user's packets come at an ArrivalRate that can be changed.
func (u User) Steerable() bool { return !u.Traffic.Saturated && !u.Traffic.Replays() }

// Place is where something was written, such as lab.toml:5.
type Place string

// Errorf returns an error that begins with the place.
func (p Place) Errorf(format string, args ...any) error {
	return fmt.Errorf("%s: %w", p, fmt.Errorf(format, args...))
}

// Clone returns a copy whose settings, bands, users and hosts can be replaced.
func (s *Scenario) Clone() *Scenario {
	c := *s
	c.Bands, c.Users, c.Hosts = slices.Clone(s.Bands), slices.Clone(s.Users), slices.Clone(s.Hosts)
	return &c
}

// FlowNames lists them in order.
func (s *Scenario) FlowNames() (names []string) {
	for _, f := range s.Flows {
		names = append(names, f.Name)
	}
	return names
}

// UserNames lists the users in order.
func (s *Scenario) UserNames() (names []string) {
	for _, u := range s.Users {
		names = append(names, u.Name)
	}
	return names
}

// BandNames lists the bands in order.
func (s *Scenario) BandNames() (names []string) {
	for _, b := range s.Bands {
		names = append(names, b.Name)
	}
	return names
}

// User returns the index of the user with a name, or else with that number from 1.
func (s *Scenario) User(name string) (int, error) { return findOrCount("user", name, s.UserNames()) }

// CheckPolicy reports a name that is no policy's.
func CheckPolicy(name string) error {
	_, err := find("policy", name, scheduler.Policies())
	return err
}
