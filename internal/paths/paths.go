// Package paths finds the cheapest ways through a mesh of one-way links. Two hosts may have several links between them, and
// the same costs always give the same ways.
package paths

import (
	"cmp"
	"math"
	"slices"
)

// None stands for the next link at the destination, and at a host that cannot reach it.
const None = -1

// Link is the numbers of the hosts at a link's ends.
type Link struct{ From, To int }

// Graph is hosts and their links.
type Graph struct {
	links []Link
	into  [][]int // by host
}

// New returns a graph of so many hosts.
func New(hosts, links int, link func(number int) Link) *Graph {
	g := &Graph{into: make([][]int, hosts)}
	for k := range links {
		l := link(k)
		g.links, g.into[l.To] = append(g.links, l), append(g.into[l.To], k)
	}
	return g
}

// Tree is each host's cheapest way to one destination.
type Tree struct {
	// Next is by host, and so is Cost, which is infinite without a way.
	Next  []int
	Cost  []float64
	links []Link
}

// Towards is Dijkstra's algorithm. A link's cost is above zero, and infinite if it cannot be used. Among links that tie, the
// one with the lowest number wins.
func (g *Graph) Towards(destination int, cost []float64) Tree {
	hosts := len(g.into)
	t := Tree{slices.Repeat([]int{None}, hosts), slices.Repeat([]float64{math.Inf(1)}, hosts), g.links}
	t.Cost[destination] = 0
	done := make([]bool, hosts)
	for open := []int{destination}; len(open) > 0; {
		nearest := slices.MinFunc(open, func(a, b int) int { return cmp.Compare(t.Cost[a], t.Cost[b]) })
		open, done[nearest] = slices.DeleteFunc(open, func(h int) bool { return h == nearest }), true
		for _, k := range g.into[nearest] {
			from, through := g.links[k].From, t.Cost[nearest]+cost[k]
			if done[from] || through > t.Cost[from] || (through == t.Cost[from] && k > t.Next[from]) {
				continue
			}
			if t.Next[from] == None {
				open = append(open, from)
			}
			t.Next[from], t.Cost[from] = k, through
		}
	}
	return t
}

// From lists the links of a host's way. It is nil if there is none.
func (t Tree) From(host int) (links []int) {
	for k := t.Next[host]; k != None; k = t.Next[t.links[k].To] {
		links = append(links, k)
	}
	return links
}
