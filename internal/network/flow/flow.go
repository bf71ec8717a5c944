// Package flow is what the scheduler and its hosts tell each other of traffic that crosses several links: the flows, each
// host's routing table, and a host's news.
package flow

import (
	"math"
	"net/netip"
	"slices"
	"time"

	"crnode/internal/network/traffic"
)

const (
	// HeaderSize is the bytes at the start of a datagram that identify it.
	HeaderSize = 16
	// LargestSize is the most bytes that one can have.
	LargestSize = 1<<16 - 1
	// RecordHead is the bytes that each part of a datagram costs in a link's packet.
	RecordHead = 2
	// LeastPacket is the smallest packet of a link that holds a datagram's header.
	LeastPacket = RecordHead + HeaderSize
	// LowestPriority is the largest number that a flow's priority can be.
	LowestPriority = 1024
	// NextHost stands for the destination of a link's own traffic.
	NextHost = -1
)

// Flow is traffic from one host to another. It comes in datagrams, each of which fills one packet unless it has a size.
type Flow struct {
	Name string `json:"name"`
	From int    `json:"from"`
	To   int    `json:"to"`
	// Rate is the mean number of datagrams in a slot.
	Rate    float64         `json:"arrival_rate"`
	Traffic traffic.Pattern `json:"traffic"`
	// Size, if set, is each datagram's in bytes, whatever the traffic says.
	Size     int           `json:"size_bytes,omitempty"`
	Deadline time.Duration `json:"deadline_ns,omitempty"`
	// Priority is 1 for those who go first.
	Priority int `json:"priority"`
	// Port, if set, picks the flow's packets among the IP traffic between its hosts.
	Port uint16 `json:"port,omitempty"`
	// Route, if set, lists the hosts that it must pass, with its ends.
	Route []int `json:"route,omitempty"`
	// First is a link that leaves its source. The process that sends on that link makes its datagrams.
	First int `json:"first_link"`
	// Urgent is set for IP traffic that is marked so, and is no flow of the scenario.
	Urgent bool `json:"-"`
}

// Rank is lower for a flow that goes before another: by deadline, then by priority, and last those that are not saturated.
// A plain flow's is zero.
func (f *Flow) Rank() int {
	rank := 2 * (f.Priority - 1)
	if f.Traffic.Saturated {
		rank++
	}
	switch {
	case f.Deadline > 0:
		return rank - 4*LowestPriority
	case f.Urgent:
		return -1
	}
	return rank
}

// MeanSize is that of its datagrams in bytes, or zero if each fills a packet.
func (f *Flow) MeanSize() float64 {
	if f.Size > 0 {
		return float64(f.Size)
	}
	return f.Traffic.MeanSize()
}

// Packets is how many packets of a size one of its datagrams needs on average, on a link that is kept busy.
func (f *Flow) Packets(size int) float64 {
	if f.MeanSize() == 0 {
		return 1
	}
	return (math.Max(f.MeanSize(), HeaderSize) + RecordHead) / float64(max(size, LeastPacket)-RecordHead)
}

// Host is one as IP knows it. Its address need not be valid.
type Host struct {
	Name    string         `json:"name"`
	Address netip.Prefix   `json:"address,omitzero"`
	Subnets []netip.Prefix `json:"subnets,omitempty"`
}

// Network is all flows. They are numbered from 0: first the scenario's, then each link's own traffic, and then two for each
// pair of hosts, which take the IP packets that belong to no other.
type Network struct {
	Flows []Flow `json:"flows"`
	Links int    `json:"links"`
	Hosts []Host `json:"hosts"`
}

// Own is the number of a link's own traffic.
func (n *Network) Own(link int) int { return len(n.Flows) + link }

// Between is the number of the other IP traffic between two hosts.
func (n *Network) Between(from, to int, urgent bool) int {
	number := n.Own(n.Links) + 2*(from*len(n.Hosts)+to)
	if urgent {
		number++
	}
	return number
}

// Has reports whether there is a flow of a number.
func (n *Network) Has(number int) bool {
	return number >= 0 && number < n.Between(len(n.Hosts), 0, false)
}

// Flow returns one by its number.
func (n *Network) Flow(number int) Flow {
	if number < len(n.Flows) {
		return n.Flows[number]
	}
	rest := number - n.Own(n.Links)
	if rest < 0 {
		return Flow{To: NextHost, Priority: 1}
	}
	f := Flow{From: rest / 2 / len(n.Hosts), To: rest / 2 % len(n.Hosts), Priority: 1, Urgent: rest%2 == 1}
	if f.Name = "ip:" + n.Hosts[f.From].Name + "-" + n.Hosts[f.To].Name; f.Urgent {
		f.Name += ":urgent"
	}
	return f
}

// Pressing reports whether a flow has a deadline, or goes before any of the scenario's.
func (n *Network) Pressing(f *Flow) bool {
	return f.Rank() < 0 || slices.ContainsFunc(n.Flows, func(other Flow) bool { return f.Rank() < other.Rank() })
}

// Roams reports whether back-pressure may take a flow off the routes of the table.
func (n *Network) Roams(f *Flow) bool { return f.To != NextHost && f.Route == nil && !n.Pressing(f) }

// Valid reports whether a scenario can have given it.
func (n *Network) Valid() bool {
	isHost := func(host int) bool { return host >= 0 && host < len(n.Hosts) }
	for _, f := range n.Flows {
		sized := f.Size >= 0 && f.Size <= LargestSize && f.Rate >= 0 && f.Rate <= traffic.MaxArrivals
		if !isHost(f.From) || !isHost(f.To) || !sized || !f.Traffic.Valid() {
			return false
		}
	}
	return n.Links >= 0 && n.Between(len(n.Hosts), 0, false) < 1<<24
}
