package networks

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"crnode/test/testenv"
)

// Site is a network with places, in the keys of the shared reference's. All have slots of 10 ms with 1 ms of sensing,
// packets of 1000 bits, and bands of 100 kHz.
type Site struct {
	Exponent float64      `json:"exponent"`
	Power    float64      `json:"power_dbm"`
	Hosts    [][2]float64 `json:"hosts"`
	Bands    []SiteBand   `json:"bands"`
	Links    [][2]int     `json:"links"`
	Loads    []float64    `json:"loads"`
	// Flows have two hosts and a load.
	Flows [][3]float64 `json:"flows"`
}

// SiteBand is a site's band and its primary.
type SiteBand struct {
	Frequency    float64    `json:"frequency"`
	Availability float64    `json:"availability"`
	Power        float64    `json:"power_dbm"`
	Transmitter  [2]float64 `json:"transmitter"`
	Receiver     [2]float64 `json:"receiver"`
	MaxCollision float64    `json:"max_collision"`
}

// Scatter draws a site of two bands, with 50 hosts to 9 km² and 2.4 links to a host, which join the nearest. The loads
// of all links add up to about one packet a slot.
func Scatter(hosts int, seed uint64) Site {
	rng, side := rand.New(rand.NewPCG(seed, 26)), 3000*math.Sqrt(float64(hosts)/50)
	s := Site{Exponent: 3.3, Power: 10}
	somewhere := func() [2]float64 {
		return [2]float64{math.Round(side * rng.Float64()), math.Round(side * rng.Float64())}
	}
	for j, tolerated := range []float64{0.01, 1} {
		mast := somewhere()
		s.Bands = append(s.Bands, SiteBand{868.1e6 + 2e5*float64(j), 0.6, 10, mast, [2]float64{mast[0] + 250, mast[1]}, tolerated})
	}
	for a := range hosts {
		s.Hosts = append(s.Hosts, somewhere())
		for b := range a {
			s.Links = append(s.Links, [2]int{a, b}, [2]int{b, a})
		}
	}
	length := func(l [2]int) float64 {
		return math.Hypot(s.Hosts[l[0]][0]-s.Hosts[l[1]][0], s.Hosts[l[0]][1]-s.Hosts[l[1]][1])
	}
	slices.SortStableFunc(s.Links, func(a, b [2]int) int { return cmp.Compare(length(a), length(b)) })
	s.Links = s.Links[:hosts*12/5]
	for range s.Links {
		s.Loads = append(s.Loads, (0.5+rng.Float64())/float64(len(s.Links)))
	}
	return s
}

// Scaled is the site with all loads times a factor.
func (s Site) Scaled(factor float64) Site {
	s.Loads = slices.Clone(s.Loads)
	for k := range s.Loads {
		s.Loads[k] = min(1, factor*s.Loads[k])
	}
	s.Flows = slices.Clone(s.Flows)
	for i := range s.Flows {
		s.Flows[i][2] *= factor
	}
	return s
}

// File writes it as a scenario with hosts h0, h1, … and bands b0, b1, …, and returns its path.
func (s Site) File(t testing.TB) string {
	var text strings.Builder
	fmt.Fprintf(&text, "slot = { duration = \"10ms\", sensing = \"1ms\", packet_bits = 1000 }\n"+
		"propagation = { exponent = %g, power_dbm = %g }\n", s.Exponent, s.Power)
	for j, b := range s.Bands {
		fmt.Fprintf(&text, "[[band]]\nname = \"b%d\"\nfrequency = %f\nbandwidth = \"100kHz\"\navailability = %g\nmax_collision = %g\n",
			j, b.Frequency, b.Availability, b.MaxCollision)
		fmt.Fprintf(&text, "transmitter = { position = [%g, %g], power_dbm = %g }\nreceiver = { position = [%g, %g] }\n",
			b.Transmitter[0], b.Transmitter[1], b.Power, b.Receiver[0], b.Receiver[1])
	}
	for i, h := range s.Hosts {
		fmt.Fprintf(&text, "[[host]]\nname = \"h%d\"\nposition = [%g, %g]\n", i, h[0], h[1])
	}
	for k, l := range s.Links {
		fmt.Fprintf(&text, "[[user]]\nfrom = \"h%d\"\nto = \"h%d\"\narrival_rate = %g\n", l[0], l[1], s.Loads[k])
	}
	for _, f := range s.Flows {
		fmt.Fprintf(&text, "[[flow]]\nfrom = \"h%g\"\nto = \"h%g\"\narrival_rate = %g\n", f[0], f[1], f[2])
	}
	return testenv.File(t, "site.toml", text.String())
}

// SiteAnswers are the shared reference's.
type SiteAnswers struct {
	// OneBand has all links on the first band at once, saturated.
	OneBand struct {
		Site       Site
		MeanSNR    []float64 `json:"mean_snr_db"`
		Miss       []float64 `json:"missed_detection"`
		Rates      []float64
		PrimaryHit float64 `json:"primary_hit"`
	} `json:"one_band"`
	// Reachable has figures that a search has reached, which need not be the best.
	Exact, Reachable []SiteAnswer
}

// SiteAnswer is a site's optimum.
type SiteAnswer struct {
	Site         Site
	Headroom     float64
	WithoutReuse float64 `json:"without_reuse"`
}

// WithoutFlows lists the exact cases whose loads are the links' own.
func (a SiteAnswers) WithoutFlows() []SiteAnswer {
	return slices.DeleteFunc(slices.Clone(a.Exact), func(c SiteAnswer) bool { return len(c.Site.Flows) > 0 })
}

// WithFlows lists the other exact cases.
func (a SiteAnswers) WithFlows() []SiteAnswer {
	return slices.DeleteFunc(slices.Clone(a.Exact), func(c SiteAnswer) bool { return len(c.Site.Flows) == 0 })
}
