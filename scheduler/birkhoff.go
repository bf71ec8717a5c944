package scheduler

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
)

// The decomposition counts in whole ticks, so that a perfect matching exists at every step however
// degenerate the matrix is.
const (
	ticksPerSlot = 1 << 50
	// sumTolerance is the most by which a row or column may exceed 1.
	sumTolerance = 1e-9
	// An assignment lighter than crumb comes of rounding; up to crumbBudget of them is left out.
	crumb, crumbBudget = ticksPerSlot >> 36, ticksPerSlot >> 34
)

// Decompose splits shares into one-to-one assignments by Birkhoff's algorithm. The matrix may have
// any shape; its rows and columns must sum to at most 1. The assignments are distinct, heaviest
// first, and their probabilities sum to 1.
func Decompose(share [][]float64) ([]Weighted, error) {
	g, err := newPaddedGraph(share)
	if err != nil {
		return nil, err
	}
	var (
		terms   []Weighted
		seen    = map[uint64][]int{} // terms by hash: paddings that differ can give one assignment
		dropped int64
	)
	for left := int64(ticksPerSlot); left > 0; {
		g.match()
		weight := g.takeMatching()
		left -= weight
		if weight < crumb && dropped+weight < crumbBudget {
			dropped += weight
			continue
		}
		bands, hash := g.assignment(len(share[0]))
		i := slices.IndexFunc(seen[hash], func(i int) bool { return slices.Equal(terms[i].Bands, bands) })
		if i >= 0 {
			terms[seen[hash][i]].Probability += float64(weight)
			continue
		}
		seen[hash] = append(seen[hash], len(terms))
		terms = append(terms, Weighted{float64(weight), bands})
	}
	for i := range terms {
		terms[i].Probability /= float64(ticksPerSlot - dropped)
	}
	slices.SortStableFunc(terms, func(a, b Weighted) int { return cmp.Compare(b.Probability, a.Probability) })
	return terms, nil
}

// edge joins a user to a band. An idle edge is padding: the user has no band meanwhile.
type edge struct {
	band  int
	ticks int64
	idle  bool
}

// paddedGraph is a doubly stochastic matrix as a bipartite graph, with a matching that is repaired
// rather than rebuilt after each step.
type paddedGraph struct {
	edges  [][]edge // by user
	chosen []int    // by user: its matched edge, or −1
	holder []int    // by band: its matched user, or −1

	visited  []int // by band: the search that last reached it
	via      []struct{ user, edge int }
	frontier []int
	searches int
}

// newPaddedGraph squares the matrix with virtual bands or users, and tops up every row and column
// to a full slot with idle edges.
func newPaddedGraph(share [][]float64) (*paddedGraph, error) {
	if len(share) == 0 || len(share[0]) == 0 {
		return nil, errors.New("shares need at least one band and one user")
	}
	n := max(len(share), len(share[0]))
	g := &paddedGraph{
		edges: make([][]edge, n), chosen: slices.Repeat([]int{-1}, n), holder: slices.Repeat([]int{-1}, n),
		visited: make([]int, n), via: make([]struct{ user, edge int }, n),
	}
	bandRoom, userRoom := slices.Repeat([]int64{ticksPerSlot}, n), slices.Repeat([]int64{ticksPerSlot}, n)
	for j, row := range share {
		if len(row) != len(share[0]) {
			return nil, fmt.Errorf("band %d has %d shares, and band 0 has %d", j, len(row), len(share[0]))
		}
		for k, v := range row {
			if v == 0 {
				continue
			}
			room := min(bandRoom[j], userRoom[k])
			if !(v > 0 && v <= float64(room)/ticksPerSlot+sumTolerance) {
				return nil, fmt.Errorf("share %g of band %d and user %d is negative or takes a sum past 1", v, j, k)
			}
			if ticks := min(room, int64(math.Ceil(v*ticksPerSlot))); ticks > 0 {
				g.edges[k] = append(g.edges[k], edge{band: j, ticks: ticks})
				bandRoom[j] -= ticks
				userRoom[k] -= ticks
			}
		}
	}
	for j, k := 0, 0; j < n && k < n; {
		ticks := min(bandRoom[j], userRoom[k])
		if ticks > 0 {
			g.edges[k] = append(g.edges[k], edge{band: j, ticks: ticks, idle: true})
		}
		userRoom[k] -= ticks
		bandRoom[j] -= ticks
		if bandRoom[j] == 0 {
			j++
		} else {
			k++
		}
	}
	return g, nil
}

// match frees the users whose edge is used up and finds each unmatched user a band.
func (g *paddedGraph) match() {
	for k, i := range g.chosen {
		if i >= 0 && g.edges[k][i].ticks == 0 {
			g.holder[g.edges[k][i].band], g.chosen[k] = -1, -1
			g.edges[k] = slices.Delete(g.edges[k], i, i+1)
		}
	}
	for k, i := range g.chosen {
		if i < 0 {
			g.augment(k)
		}
	}
}

// augment searches breadth first for an alternating path to a free band, and flips it.
func (g *paddedGraph) augment(start int) {
	g.searches++
	g.frontier = append(g.frontier[:0], start)
	for at := 0; ; at++ {
		user := g.frontier[at]
		for i, e := range g.edges[user] {
			if g.visited[e.band] == g.searches {
				continue
			}
			g.visited[e.band] = g.searches
			g.via[e.band].user, g.via[e.band].edge = user, i
			if g.holder[e.band] >= 0 {
				g.frontier = append(g.frontier, g.holder[e.band])
				continue
			}
			for band := e.band; ; {
				step := g.via[band]
				previous := g.chosen[step.user]
				g.holder[band], g.chosen[step.user] = step.user, step.edge
				if previous < 0 {
					return
				}
				band = g.edges[step.user][previous].band
			}
		}
	}
}

// takeMatching subtracts the matching's lightest edge from all of its edges, and returns that weight.
func (g *paddedGraph) takeMatching() int64 {
	weight := int64(ticksPerSlot)
	for k, i := range g.chosen {
		weight = min(weight, g.edges[k][i].ticks)
	}
	for k, i := range g.chosen {
		g.edges[k][i].ticks -= weight
	}
	return weight
}

// assignment is the matching without its padding, and a hash of it.
func (g *paddedGraph) assignment(users int) (bands Assignment, hash uint64) {
	bands = make(Assignment, users)
	for k := range bands {
		e := g.edges[k][g.chosen[k]]
		bands[k] = e.band
		if e.idle {
			bands[k] = NoBand
		}
		hash = (hash + uint64(bands[k]+2)) * 0x9e3779b97f4a7c15
		hash ^= hash >> 29
	}
	return bands, hash
}
