package paths

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/graph/path"
	"gonum.org/v1/gonum/graph/simple"
)

func TestWaysCostWhatFloydAndWarshallFind(t *testing.T) {
	const hosts = 12
	for seed := range uint64(50) {
		rng, peer := rand.New(rand.NewPCG(seed, 2)), simple.NewWeightedDirectedGraph(0, math.Inf(1))
		var links []Link
		var cost []float64
		for range 25 {
			from := rng.Int64N(hosts)
			to := (from + 1 + rng.Int64N(hosts-1)) % hosts
			c := []float64{1, 1, 2, 5, math.Inf(1)}[rng.IntN(5)]
			links, cost = append(links, Link{int(from), int(to)}), append(cost, c)
			if known, _ := peer.Weight(from, to); c < known {
				peer.SetWeightedEdge(peer.NewWeightedEdge(simple.Node(from), simple.Node(to), c))
			}
		}
		want, _ := path.FloydWarshall(peer)
		tree := New(hosts, len(links), func(k int) Link { return links[k] }).Towards(0, cost)
		for from := 1; from < hosts; from++ {
			at, sum := from, 0.0
			for _, k := range tree.From(from) {
				if links[k].From == at {
					at, sum = links[k].To, sum+cost[k]
				}
			}
			if at != 0 {
				sum = math.Inf(1)
			}
			if sum != want.Weight(int64(from), 0) || sum != tree.Cost[from] {
				t.Fatalf("seed %d: from %d it costs %g, not %g", seed, from, sum, want.Weight(int64(from), 0))
			}
		}
	}
}

func TestTheFirstLinkWinsATie(t *testing.T) {
	links := []Link{{2, 3}, {0, 1}, {0, 2}, {1, 3}, {0, 1}}
	tree := New(4, len(links), func(k int) Link { return links[k] }).Towards(3, slices.Repeat([]float64{1}, len(links)))
	if way := tree.From(0); !slices.Equal(way, []int{1, 3}) {
		t.Error(way)
	}
}
