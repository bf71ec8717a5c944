package analysis

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/mds"

	"crnode/internal/network/scenario"
	"crnode/scheduler"
)

// SiteReport is what places add to a plan's report. Its JSON keys are a contract.
type SiteReport struct {
	// These are by band and user. MeanSNR does not exist where there is no path. Miss is the sender's, with the sensors' help.
	// Exposure is the share of the primary's packets that the link would hit, if it tried the band in every slot.
	MeanSNR  [][]Number  `json:"mean_snr_db"`
	Miss     [][]float64 `json:"missed_detection"`
	Exposure [][]float64 `json:"exposure"`
	// WithoutReuse is the objective if each band had one link at a time, and ReuseGain the plan's own over that. They take
	// a plan of their own, so only `plan` gives them.
	WithoutReuse Number `json:"without_reuse"`
	ReuseGain    Number `json:"reuse_gain"`
	Map          Map    `json:"map"`
}

// Map is where everything stands. It knows hosts by their numbers.
type Map struct {
	// Sketch is set if the hosts have no positions. They are then laid out by their losses, in no unit.
	Sketch bool      `json:"sketch,omitempty"`
	Hosts  []MapHost `json:"hosts"`
	// Links are by user: its sender and its receiver.
	Links [][2]int  `json:"links"`
	Bands []MapBand `json:"bands"`
}

// Point is x, y and a height, in metres.
type Point [3]float64

// MapHost is a host on a map.
type MapHost struct {
	Name     string `json:"name"`
	Position Point  `json:"position"`
	Sensor   bool   `json:"sensor,omitempty"`
}

// MapBand is who cannot hear whom on a band.
type MapBand struct {
	// Transmitter and Receiver are the primary's, or nil.
	Transmitter *Point `json:"transmitter"`
	Receiver    *Point `json:"receiver"`
	// Deaf lists the hosts that miss the primary more often than not, and Harmful the senders among them that would hit it.
	Deaf    []int `json:"deaf"`
	Harmful []int `json:"harmful"`
	// Hidden lists the pairs of senders of which the first cannot hear the second, though that ruins one of its links.
	Hidden [][2]int `json:"hidden"`
}

// SiteReport lacks the gain of reuse. It is nil for a room.
func (n *Network) SiteReport() *SiteReport {
	if !n.HasPlaces() {
		return nil
	}
	r := &SiteReport{WithoutReuse: NoNumber, ReuseGain: NoNumber, Map: n.siteMap()}
	for j, p := range n.paths {
		snr, miss, exposure := make([]Number, len(n.Users)), make([]float64, len(n.Users)), make([]float64, len(n.Users))
		for k, l := range p.links {
			snr[k], miss[k], exposure[k] = Number(n.Users[k].SNR[j]), l.Miss, l.Exposure(n.primary(j, 0))
			if n.Users[k].SNR[j] == NoPath {
				snr[k] = NoNumber
			}
		}
		r.MeanSNR, r.Miss, r.Exposure = append(r.MeanSNR, snr), append(r.Miss, miss), append(r.Exposure, exposure)
	}
	return r
}

// WithoutReuse plans a network with places as p was planned, but with one link on a band at a time. It returns that plan's
// objective, and p's over it. Random access has no such plan.
func (n *Network) WithoutReuse(p *Plan) (objective, gain Number) {
	if p.System == scheduler.Random {
		return NoNumber, NoNumber
	}
	s := p.setting
	s.withoutReuse, s.hit = true, n.worstCase(p.System).hit
	other, err := n.settle(s, p.Maximized)
	if err != nil {
		return NoNumber, NoNumber
	}
	return Number(other.worth()), Number(p.worth() / other.worth())
}

func (n *Network) siteMap() Map {
	// A sender is harmful from this exposure on, or from its band's cap.
	const harmful = 0.01
	m := Map{Sketch: slices.ContainsFunc(n.Hosts, func(h scenario.Host) bool { return h.Position == nil })}
	for i, h := range n.Hosts {
		m.Hosts = append(m.Hosts, MapHost{h.Name, pointOf(n.PositionOf(n.Station(i))), h.Sensor})
	}
	if m.Sketch {
		n.sketch(m.Hosts)
	}
	for _, u := range n.Users {
		m.Links = append(m.Links, [2]int{u.Ends.From, u.Ends.To})
	}
	place := func(s *scenario.Station) *Point {
		switch {
		case s == nil:
			return nil
		case s.Host == scenario.NoHost:
			return new(pointOf(n.PositionOf(*s)))
		}
		return &m.Hosts[s.Host].Position
	}
	for j, p := range n.paths {
		b := MapBand{place(n.Bands[j].Transmitter), place(n.Bands[j].Receiver), []int{}, []int{}, n.hiddenSenders(j)}
		for host, miss := range p.miss {
			if miss > 0.5 && n.Owners[j].Load > 0 {
				b.Deaf = append(b.Deaf, host)
			}
		}
		for k, l := range p.links {
			host, exposed := m.Links[k][0], l.Exposure(n.primary(j, 0)) > min(harmful, n.Bands[j].MaxCollision)
			if exposed && slices.Contains(b.Deaf, host) && !slices.Contains(b.Harmful, host) {
				b.Harmful = append(b.Harmful, host)
			}
		}
		m.Bands = append(m.Bands, b)
	}
	return m
}

func pointOf(p scenario.Position) Point { return Point{p.X, p.Y, p.Height} }

// hiddenSenders is a [MapBand]'s Hidden. A sender hears another that lifts its mean power over the threshold.
func (n *Network) hiddenSenders(band int) [][2]int {
	hosts, p := len(n.Hosts), &n.paths[band]
	sends, listed, hidden := make([]bool, hosts), make([]bool, hosts*hosts), [][2]int{}
	for _, u := range n.Users {
		sends[u.Ends.From] = true
	}
	for k, u := range n.Users {
		from, to := u.Ends.From, u.Ends.To
		for other := range hosts {
			ruins := sends[other] && other != to && p.links[k].Frailty[0]*p.between[other*hosts+to] > 1 && n.Success[band][k] > 0.1
			if ruins && 1+p.between[other*hosts+from] < n.Owners[band].threshold && !listed[from*hosts+other] {
				listed[from*hosts+other], hidden = true, append(hidden, [2]int{from, other})
			}
		}
	}
	return hidden
}

// sketch lays hosts out by classical multidimensional scaling. Two are as far apart as their loss would make them at the
// exponent 3, by the shortest way over the others.
func (n *Network) sketch(hosts []MapHost) {
	size, between := len(hosts), n.paths[0].between
	apart, furthest := make([]float64, size*size), 0.0
	for a := range size {
		for b := range size {
			if snr := max(between[a*size+b], between[b*size+a]); a != b && snr > 2*NoPath.Ratio() {
				apart[a*size+b] = 100 / math.Cbrt(snr)
			} else if a != b {
				apart[a*size+b] = math.Inf(1)
			}
		}
	}
	for over := range size {
		for i := range apart {
			apart[i] = min(apart[i], apart[i/size*size+over]+apart[over*size+i%size])
		}
	}
	for _, distance := range apart {
		if !math.IsInf(distance, 1) {
			furthest = max(furthest, distance)
		}
	}
	for i := range apart {
		apart[i] = min(apart[i], 3*furthest)
	}
	var layout mat.Dense
	axes, _ := mds.TorgersonScaling(&layout, nil, mat.NewSymDense(size, apart))
	for i := range hosts {
		// Hosts that are all alike would fall on one spot, so each stands a little off it.
		sin, cos := math.Sincos(2.4 * float64(i))
		hosts[i].Position = Point{furthest * cos / float64(size), furthest * sin / float64(size)}
		for axis := range min(axes, 2) {
			hosts[i].Position[axis] += layout.At(i, axis)
		}
	}
}
