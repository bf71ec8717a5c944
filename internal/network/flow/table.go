package flow

import "crnode/mac"

// Table is a host's routing table.
type Table struct {
	// Flows has the ways of the scenario's flows whose routes pass the host. Any other datagram goes by Hosts, which is by
	// destination.
	Flows map[int]Way `json:"flows,omitempty"`
	Hosts map[int]Way `json:"hosts,omitempty"`
	// Down tells the host that it is, and Outages how often any host has left or come back. After an outage a datagram may be
	// missing of which no [Notice] will come.
	Down    bool `json:"down,omitempty"`
	Outages int  `json:"outages,omitempty"`
}

// Way is the links that share some traffic. Without any, that traffic waits.
type Way struct {
	Next []Hop `json:"next"`
	// Hops is the fewest that are left.
	Hops int `json:"hops"`
	// Bypassed is set at a dead end while the flow goes another way. What is there is dropped, so that the rest need not wait.
	Bypassed bool `json:"bypassed,omitempty"`
}

// Hop is a link, and its share of a way's traffic.
type Hop struct {
	Link  int     `json:"link"`
	Share float64 `json:"share"`
}

// Serve tells a link under back-pressure which of the flows that roam it is to send.
type Serve int

const (
	// ByTable sends those that the table gives it.
	ByTable Serve = 0
	// Nobody sends none of them, since the next host has enough.
	Nobody Serve = -1
)

// Towards sends those for a destination first.
func Towards(host int) Serve { return Serve(host + 1) }

// Setup is what a host is told of the flows when one of its nodes joins.
type Setup struct {
	Network
	// Host is its own number, and Run tells one scheduler's run from the next.
	Host int    `json:"host"`
	Run  string `json:"run"`
}

// PacketBytes is the size of a link's packets in a network with flows. The model radio can carry a header that does not fit.
func (*Setup) PacketBytes(t mac.Timing) int { return max(t.PacketBytes(), LeastPacket) }
