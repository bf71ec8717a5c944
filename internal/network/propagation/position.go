package propagation

import "math"

// DefaultHeight is an antenna's, in metres, if none is given.
const DefaultHeight = 1.5

// Position is in metres. With latitudes and longitudes, X points east and Y north.
type Position struct{ X, Y, Height float64 }

// Distance is the length of the straight line to another.
func (p Position) Distance(to Position) float64 {
	x, y, z := to.X-p.X, to.Y-p.Y, to.Height-p.Height
	return math.Sqrt(x*x + y*y + z*z)
}

// Towards is the place that lies a share of the way to another.
func (p Position) Towards(to Position, share float64) Position {
	return Position{p.X + share*(to.X-p.X), p.Y + share*(to.Y-p.Y), p.Height + share*(to.Height-p.Height)}
}

// Coordinates are a place on the WGS 84 ellipsoid, in degrees.
type Coordinates struct{ Latitude, Longitude float64 }

// Valid reports whether there is such a place.
func (c Coordinates) Valid() bool { return math.Abs(c.Latitude) <= 90 && math.Abs(c.Longitude) <= 180 }

// metresPerDegree is along the meridian and along the parallel.
func metresPerDegree(latitude float64) (north, east float64) {
	const equator, eccentricitySquared, degree = 6378137, 6.69437999014e-3, math.Pi / 180
	sin, cos := math.Sincos(latitude * degree)
	w := 1 - eccentricitySquared*sin*sin
	across := equator / math.Sqrt(w) * degree
	return across * (1 - eccentricitySquared) / w, across * cos
}

// Project puts another place on a plane whose origin is c. Away from the poles, distances within 20 km of the origin are
// right to 0.3%.
func (c Coordinates) Project(other Coordinates, height float64) Position {
	north, _ := metresPerDegree(c.Latitude)
	_, east := metresPerDegree((c.Latitude + other.Latitude) / 2)
	return Position{east * math.Remainder(other.Longitude-c.Longitude, 360), north * (other.Latitude - c.Latitude), height}
}

// Unproject undoes [Coordinates.Project].
func (c Coordinates) Unproject(p Position) Coordinates {
	north, _ := metresPerDegree(c.Latitude)
	latitude := c.Latitude + p.Y/north
	_, east := metresPerDegree((c.Latitude + latitude) / 2)
	return Coordinates{max(-90, min(90, latitude)), math.Remainder(c.Longitude+p.X/east, 360)}
}
