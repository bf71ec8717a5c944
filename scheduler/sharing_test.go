package scheduler

import (
	"math"
	"math/rand/v2"
	"testing"

	"crnode/internal/channel"
)

// drawnSharing has users on a line, some of which share hosts, with weights, costs, tolls and caps of every kind.
func drawnSharing(rng *rand.Rand, users, bands int) *sharing {
	hosts, mesh := 2*users, &Mesh{FullDuplex: make([]bool, 2*users)}
	var links []channel.Ends
	for k := range users {
		from := 2*k - rng.IntN(2)*min(k, 1)
		links, mesh.Links = append(links, channel.Ends{From: from, To: 2*k + 1}), append(mesh.Links, Link{from, 2*k + 1})
	}
	siteBands := make([]channel.SiteBand, bands)
	for j := range siteBands {
		b := channel.SiteBand{Primary: channel.Primary{Free: rng.Float64(), FalseAlarm: 0.01}, Tolerated: 0.3, Strict: rng.IntN(4) == 0}
		for i := range hosts * hosts {
			b.SNR = append(b.SNR, 30*rng.ExpFloat64()/math.Pow(0.1+math.Abs(float64(i/hosts-i%hosts)), 2))
		}
		for range users {
			b.Links = append(b.Links, channel.SiteLink{
				Frailty: []float64{0.2 * rng.Float64()}, Miss: rng.Float64(), Outlives: rng.Float64(), Spoils: math.Pow(rng.Float64(), 3), Open: 1,
			})
		}
		siteBands[j] = b
	}
	s := newSharing(Problem{
		Delivery: newMatrix(bands, users), Load: make([]float64, users), Mesh: mesh, Site: (*Site)(channel.NewSite(hosts, links, siteBands)),
	})
	for j := range bands {
		s.toll[j] = 3 * rng.Float64()
		for k := range users {
			s.weight[j][k], s.cost[j][k] = rng.Float64(), 0.2*rng.Float64()
		}
	}
	s.weigh()
	return s
}

// valueOf asks the channel, and is −Inf for an assignment that is not allowed.
func valueOf(s *sharing, a Assignment) (value float64) {
	c := &channel.Channel{Bands: make([]channel.Band, len(s.toll)), Delivery: s.weight, Site: s.site}
	expected, orders := c.NewExpectation(), a.orders()
	c.Expect(expected, 1, channel.Visits(c, orders))
	for k, j := range a {
		if j != NoBand && channel.Blocked(s.rivals, orders, k) {
			return math.Inf(-1)
		} else if j != NoBand {
			value += expected.Rate[k] - s.cost[j][k]
		}
	}
	for j, hit := range expected.Hit {
		if b := s.site.Band(j); b.Strict && hit > b.Tolerated {
			return math.Inf(-1)
		}
		value -= s.toll[j] * hit
	}
	return value
}

func TestSharingsAreFoundAndBoundedAsByBruteForce(t *testing.T) {
	const users, bands, cases = 7, 2, 150
	rng, foundLocally := rand.New(rand.NewPCG(1, 26)), 0
	for range cases {
		s, a, want := drawnSharing(rng, users, bands), make(Assignment, users), 0.0
		for code := range int(math.Pow(bands+1, users)) {
			for k := range a {
				a[k], code = code%(bands+1)-1, code/(bands+1)
			}
			want = max(want, valueOf(s, a))
		}
		s.start(nil)
		if s.improve(sharingPasses); math.Abs(s.value-valueOf(s, s.bands)) > 1e-7 {
			t.Fatalf("the moves end at %g, and the channel says %g", s.value, valueOf(s, s.bands))
		} else if s.value > 0.95*want {
			foundLocally++
		}
		tree := newSharingTree(s)
		tree.forget()
		if bound := tree.search(s.wanted, math.MaxInt32); math.Abs(bound-want) > 1e-7 || math.Abs(valueOf(s, tree.best)-want) > 1e-7 {
			t.Fatalf("the tree finds %g with the bound %g, and the best is %g", valueOf(s, tree.best), bound, want)
		}
		tree.forget()
		for name, bound := range map[string]float64{
			"a tree that is cut short": tree.search(s.wanted, 20),
			"groups":                   tree.boundByGroups(3, math.MaxInt32),
			"groups cut short":         tree.boundByGroups(4, 20),
		} {
			if bound < want-1e-7 {
				t.Fatalf("the bound of %s is %g, and the best is %g", name, bound, want)
			}
		}
	}
	if foundLocally < 0.8*cases {
		t.Errorf("local moves come near the best in only %d of %d cases", foundLocally, cases)
	}
}
