package scenario

import (
	"cmp"
	"errors"
	"fmt"
	"math"

	"github.com/pelletier/go-toml/v2/unstable"

	"crnode/internal/network/propagation"
	"crnode/unit"
)

const (
	// NoHost stands for the host of a station that has a position of its own.
	NoHost = -1
	// furthest bounds a coordinate, in metres.
	furthest = 1e7
)

var (
	coordinateKeys  = []string{"latitude", "longitude", "height"}
	receiverKeys    = []string{"position", "host"}
	transmitterKeys = []string{"position", "host", "power_dbm"}
	hostPlaceKeys   = []string{"position", "power_dbm", "waypoints", "speed"}
	bandPlaceKeys   = []string{"transmitter", "receiver"}
)

// Position is in metres.
type Position = propagation.Position

// Station is one end of a path: a host, or a primary's transmitter or receiver. That stands where a host does, or has a
// position of its own.
type Station struct {
	Host int
	// Power is in dBm.
	Power    unit.Decibel
	position Position
	// name tells its shadowing from that of the others.
	name string
}

// byPosition reports whether it is there, and is no host.
func (s *Station) byPosition() bool { return s != nil && s.Host == NoHost }

// Station is a host's.
func (s *Scenario) Station(host int) Station {
	return Station{Host: host, Power: s.Hosts[host].Power, name: s.Hosts[host].Name}
}

// PositionOf is a station's, or the origin for a host of a measured site that has none.
func (s *Scenario) PositionOf(station Station) Position {
	if station.Host != NoHost && s.Hosts[station.Host].Position != nil {
		return *s.Hosts[station.Host].Position
	}
	return station.position
}

// PlaysPrimary reports whether a host stands for some primary's transmitter or receiver.
func (s *Scenario) PlaysPrimary(host int) bool {
	for _, b := range s.Bands {
		if (b.Transmitter != nil && b.Transmitter.Host == host) || (b.Receiver != nil && b.Receiver.Host == host) {
			return true
		}
	}
	return false
}

// NewPosition takes x, y and perhaps a height, in metres.
func NewPosition(metres []float64, height float64) (Position, error) {
	if len(metres) != 2 && len(metres) != 3 {
		return Position{}, fmt.Errorf("a position has x, y and perhaps a height, in metres, like [120, 840]; this has %d values", len(metres))
	}
	if len(metres) == 3 {
		height = metres[2]
	}
	switch p := (Position{X: metres[0], Y: metres[1], Height: height}); {
	case !(max(math.Abs(p.X), math.Abs(p.Y), p.Height) <= furthest):
		return p, fmt.Errorf("a position must lie within %g metres of the origin", float64(furthest))
	case p.Height < 0:
		return p, errors.New("a height counts from the ground, so it cannot be negative")
	default:
		return p, nil
	}
}

// needPlaces refuses any of the keys in a scenario without places, and reports whether it has places.
func (r *reader) needPlaces(n *node, s *Scenario, keys ...string) bool {
	for _, key := range keys {
		if stray := n.get(key); stray != nil && s.Propagation == nil {
			r.failf(stray, `%s is for a network with places: add [propagation], with a model like "log-distance" or a file`, key)
		}
	}
	return s.Propagation != nil
}

// position reads metres, or a latitude and a longitude. It has a height if none is given.
func (r *reader) position(n *node, p *Propagation, height float64) (position Position) {
	var metres []float64
	switch n.kind {
	case unstable.Array:
		for _, item := range n.items {
			item.key = n.key
			metres = append(metres, r.number(item))
		}
		p.inMetres = true
	case unstable.Table:
		n = r.table(n, n.key, coordinateKeys...)
		projected := p.project(propagation.Coordinates{
			Latitude:  r.between(r.required(n, n.key, "latitude"), 0, -90, 90),
			Longitude: r.between(r.required(n, n.key, "longitude"), 0, -180, 180),
		}, r.between(n.get("height"), height, 0, furthest))
		metres = []float64{projected.X, projected.Y, projected.Height}
	default:
		r.failf(n, "%s must be like [120, 840] in metres, or {latitude = 45.19, longitude = 5.72}, not %s", n.key, shown(n))
	}
	position, err := NewPosition(metres, height)
	switch {
	case p.inMetres && p.Origin != nil:
		r.failf(n, "some positions are in metres and some are latitudes and longitudes: give all in one way")
	case err != nil:
		r.failf(n, "%w", err)
	case position.Height == 0 && p.Kind == propagation.TwoRay:
		r.failf(n, "in the two-ray model an antenna on the ground reaches nobody: give it a height above 0")
	}
	return position
}

// project takes the first coordinates for the origin.
func (p *Propagation) project(c propagation.Coordinates, height float64) Position {
	p.Origin = cmp.Or(p.Origin, &c)
	return p.Origin.Project(c, height)
}

// placeHost reads where a host stands and goes.
func (r *reader) placeHost(n *node, h *Host, s *Scenario) {
	if !r.needPlaces(n, s, hostPlaceKeys...) {
		return
	}
	h.Power = r.power(n.get("power_dbm"), s.Propagation.power)
	if given := n.get("position"); given != nil {
		h.Position, h.placed = new(r.position(given, s.Propagation, propagation.DefaultHeight)), true
	}
	r.waypoints(n, h, s.Propagation)
}

// placePrimary reads a band's transmitter and receiver.
func (r *reader) placePrimary(n *node, b *Band, s *Scenario) {
	if !r.needPlaces(n, s, bandPlaceKeys...) {
		return
	}
	b.Transmitter = r.station(n.get("transmitter"), b.Name, transmitterKeys, s)
	b.Receiver = r.station(n.get("receiver"), b.Name, receiverKeys, s)
	switch sensed := n.get("sensed_snr_db"); {
	case b.Transmitter == nil && b.Receiver != nil:
		r.failf(n.get("receiver"), "band %q needs a transmitter too, to know how strong the signal at its receiver is", b.Name)
	case b.Transmitter == nil:
	case b.Receiver != nil && b.Receiver.Host != NoHost && b.Receiver.Host == b.Transmitter.Host:
		r.failf(n.get("receiver"), "the primary of band %q goes from host %q to itself", b.Name, s.Hosts[b.Receiver.Host].Name)
	case n.get("recording") != nil:
		r.failf(n.get("transmitter"), "a recording is what was heard in one place, so band %q cannot have a transmitter too", b.Name)
	case sensed != nil && s.Detector.Detection == 0:
		r.failf(sensed, "sensed_snr_db cannot stand beside a transmitter: each sender hears that from its own place")
	}
}

func (r *reader) station(n *node, band string, keys []string, s *Scenario) *Station {
	if n == nil {
		return nil
	}
	what := n.key
	n = r.table(n, what, keys...)
	r.oneOf(n, what, "position", "host")
	station := Station{Host: NoHost, Power: s.Propagation.power, name: band + "\x00" + what}
	if host := r.hostNamed(n.get("host"), s); host != NoHost {
		station = s.Station(host)
	} else if given := n.get("position"); given != nil {
		station.position = r.position(given, s.Propagation, propagation.DefaultHeight)
	}
	station.Power = r.power(n.get("power_dbm"), station.Power)
	return &station
}

// hostNamed returns [NoHost] for a key that is not there, and after an error.
func (r *reader) hostNamed(n *node, s *Scenario) int {
	if n == nil {
		return NoHost
	}
	if len(s.Hosts) == 0 {
		r.failf(n, "%s names a host, and the scenario has no [[host]]", n.key)
		return NoHost
	}
	host, err := find("host", r.name(n), s.HostNames())
	switch {
	case err != nil && s.Propagation != nil && s.Propagation.file != nil:
		r.failf(n, "in %s %w", s.Propagation.file.name, err)
	case err != nil:
		r.failf(n, "%w", err)
	default:
		return host
	}
	return NoHost
}
