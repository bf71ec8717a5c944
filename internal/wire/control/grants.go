package control

import (
	"slices"
	"time"

	"crnode/internal/network/flow"
	"crnode/internal/schedule"
	"crnode/mac"
	"crnode/radio"
)

// Grant gives a node one band for one slot, or −1.
type Grant struct {
	Slot    radio.Slot    `json:"slot"`
	Band    int           `json:"band"`
	Sensing time.Duration `json:"sensing_ns"`
	// ArrivalRate is a secondary's load from this slot on.
	ArrivalRate float64 `json:"arrival_rate,omitempty"`
	// Serve says which flows it is to send.
	Serve flow.Serve `json:"serve,omitempty"`
	Outcome
	// Order, if it is there, takes the place of the outcome, and begins with the band. A sensor's has all that it must sense.
	Order []Try `json:"order,omitempty"`
	// Leads asks a sender that is not on the air for its [Progress], since others wait behind it.
	Leads bool `json:"leads,omitempty"`
	// Sensors is how many sensors' findings a sender must wait for in each round.
	Sensors int `json:"sensors,omitempty"`
}

// Outcome is what a simulated radio meets on a band.
type Outcome struct {
	// Busy is what it senses, and Lost tells that its packet fades.
	Busy bool `json:"busy,omitempty"`
	Lost bool `json:"lost,omitempty"`
	// Room is, with bursts, the most packets that the slot's fading lets through.
	Room int `json:"room,omitempty"`
	// Contested tells that another link may send on the band too.
	Contested bool `json:"contested,omitempty"`
}

// Try is a band to sense in a round, which is counted from 0.
type Try struct {
	Round int `json:"round"`
	Band  int `json:"band"`
	Outcome
	// Follows tells that another link may have begun on the band by then.
	Follows bool `json:"follows,omitempty"`
}

// Tries is how many a grant has.
func (g *Grant) Tries() int {
	if g.Band == mac.NoBand {
		return 0
	}
	return max(1, len(g.Order))
}

// Try returns one of them. A grant without an order has its band in the first round.
func (g *Grant) Try(i int) Try {
	if i < len(g.Order) && g.Band != mac.NoBand {
		return g.Order[i]
	}
	return Try{Band: g.Band, Outcome: g.Outcome}
}

// AppendOrder appends its tries as a station takes them.
func (g *Grant) AppendOrder(order schedule.Order) schedule.Order {
	for i := range g.Tries() {
		order = append(order, g.Try(i).Plain())
	}
	return order
}

// Plain is the try without what the scheduler foresees of it.
func (t Try) Plain() schedule.Try { return schedule.Try{Round: t.Round, Band: t.Band} }

// TryOf returns the first try for which a function is true.
func (g *Grant) TryOf(wanted func(Try) bool) (_ Try, found bool) {
	for i := range g.Tries() {
		if try := g.Try(i); wanted(try) {
			return try, true
		}
	}
	return Try{Band: mac.NoBand}, false
}

// Fits reports whether a node can follow the grant, with so many bands and a slot's layout.
func (g *Grant) Fits(bands int, t mac.Timing) bool {
	t.Sensing = g.Sensing
	fits := g.Band >= mac.NoBand && g.Band < bands && t.Validate() == nil && g.Sensors >= 0 && g.Sensors < mostSensors
	for i, try := range g.Order {
		inOrder := try.Round >= 0 && try.Round < mostRounds && (i == 0 || try.Round >= g.Order[i-1].Round)
		fits = fits && inOrder && try.Band >= 0 && try.Band < bands && t.InRound(try.Round).Validate() == nil
	}
	return fits && (len(g.Order) == 0 || g.Order[0].Band == g.Band)
}

// Lose marks its packet as lost, on whichever band.
func (g *Grant) Lose() {
	g.Lost, g.Order = true, slices.Clone(g.Order)
	for i := range g.Order {
		g.Order[i].Lost = true
	}
}

// Grants holds the latest grants by their slots. The zero value has none.
type Grants struct {
	ring [4 * MaxHorizon]struct {
		Grant
		held bool
	}
}

// Put keeps a grant.
func (g *Grants) Put(grant Grant) {
	if grant.Slot >= 0 {
		place := &g.ring[grant.Slot%radio.Slot(len(g.ring))]
		place.Grant, place.held = grant, true
	}
}

// Get returns a slot's grant. Without one, the band is none.
func (g *Grants) Get(slot radio.Slot) (Grant, bool) {
	if slot >= 0 {
		if place := g.ring[slot%radio.Slot(len(g.ring))]; place.held && place.Slot == slot {
			return place.Grant, true
		}
	}
	return Grant{Slot: mac.NoGrant.Slot, Band: mac.NoBand}, false
}
