package scheduler

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"crnode/internal/channel"
)

// ErrInfeasible means that the loads that were to be kept cannot all be carried.
var ErrInfeasible = errors.New("the other users' loads cannot be carried")

// Problem is a network as the scheduler sees it.
type Problem struct {
	// Delivery[j][k] is the probability that user k delivers a packet in a slot in which it has band j.
	// With bursts it is the mean number of packets, while the user has enough of them.
	Delivery [][]float64
	// Load[k] is user k's arrival rate.
	Load []float64
	// Limit[j] is the largest share of slots in which band j may be handed out. Nil means no limits.
	Limit []float64
	// Pinned[k] is the band that [Fixed] must give user k, or [NoBand] to let it choose. It may be nil.
	Pinned Assignment
	// Duties are duty cycles, each of which binds every user by itself, or in a mesh every host.
	Duties []Duty
	// MaxPackets is the most that a user sends in one slot. Zero means 1.
	MaxPackets int
	// Mesh is nil if each user has a pair of radios of its own.
	Mesh *Mesh
	// Chains[j] is band j's memory, for an [Adaptive] policy. It may be nil. Delivery is for the long run.
	Chains []Chain
	// Evenly has the policies [LP] and [Fixed] play their assignments in turn, each as evenly spread as can be, where
	// the paper draws one at random. The rates are the same, and the waits shorter and steadier.
	Evenly bool
	// Start was an earlier plan to begin the search at.
	//
	// Deprecated: It is ignored, since a search from nothing is as fast.
	Start *Plan `json:"-"`
	// Rounds is nil if a user senses once, as in the paper.
	Rounds *Rounds
	// Capture[r][j] is the probability that a packet of round r outlives each other one that overlaps it on band j. Nil
	// means that none does, as in the paper.
	Capture [][]float64
	// Site is nil if everybody hears everybody. With one, several users may have a band at once, and Delivery is for a user
	// who has it alone. The site's collision caps then take the place of Limit.
	Site *Site `json:"-"`

	// known are schedules that [Problem.Route] has found, for the plan to begin with.
	known [][]Order
}

// Validate reports the first thing wrong with p.
func (p Problem) Validate() error {
	bands, users := len(p.Delivery), len(p.Load)
	switch {
	case bands == 0 || users == 0:
		return errors.New("a problem needs at least one band and one user")
	case p.Limit != nil && len(p.Limit) != bands:
		return fmt.Errorf("%d limits for %d bands", len(p.Limit), bands)
	case p.Chains != nil && len(p.Chains) != bands:
		return fmt.Errorf("%d chains for %d bands", len(p.Chains), bands)
	case p.Pinned != nil && len(p.Pinned) != users:
		return fmt.Errorf("%d pinned bands for %d users", len(p.Pinned), users)
	}
	for j, row := range p.Delivery {
		if len(row) != users {
			return fmt.Errorf("band %d has %d delivery probabilities for %d users", j, len(row), users)
		}
		if !isProbability(p.limit(j)) {
			return fmt.Errorf("band %d: limit %g is not between 0 and 1", j, p.limit(j))
		}
		for k, v := range row {
			if most := max(1, p.MaxPackets); !isProbability(v / float64(most)) {
				return fmt.Errorf("band %d, user %d: delivery %g is not between 0 and %d", j, k, v, most)
			}
		}
	}
	for k, load := range p.Load {
		if !(load >= 0) || math.IsInf(load, 1) {
			return fmt.Errorf("user %d: load %g is not a rate", k, load)
		}
	}
	for _, d := range p.Duties {
		badSends := slices.ContainsFunc(d.Sends, func(v float64) bool { return !isProbability(v) })
		if len(d.Sends) != bands || !isProbability(d.Cap) || badSends {
			return fmt.Errorf("a duty cycle needs a cap and a value for each of %d bands, all between 0 and 1", bands)
		}
	}
	if p.Mesh != nil {
		if err := p.Mesh.validate(users); err != nil {
			return err
		}
	}
	if err := cmp.Or(p.validateRounds(), p.validateSite()); err != nil {
		return err
	}
	return p.validatePins()
}

func (p Problem) validateRounds() error {
	bands, rounds := len(p.Delivery), 1
	if p.Rounds != nil {
		if err := p.Rounds.validate(bands, len(p.Load)); err != nil {
			return err
		}
		rounds = p.Rounds.Count
	}
	ragged := slices.ContainsFunc(p.Capture, func(row []float64) bool { return len(row) != bands })
	if p.Capture != nil && (len(p.Capture) != rounds || ragged) {
		return fmt.Errorf("capture needs a probability for each of %d rounds and %d bands", rounds, bands)
	}
	return nil
}

func (p Problem) validatePins() error {
	switch bands := len(p.Delivery); {
	case p.Stacked():
		return p.validateStackedPins()
	case !p.takesTurns():
		return p.Pinned.Validate(bands)
	// Users that take turns can share a pinned band.
	case slices.ContainsFunc(p.Pinned, func(j int) bool { return j < NoBand || j >= bands }):
		return fmt.Errorf("a pinned band is none of the %d", bands)
	}
	return nil
}

// takesTurns reports whether a slot's users are bound by more than one band each: by their radios, or by their places.
func (p Problem) takesTurns() bool { return p.Site != nil || p.Mesh.Binds() }

func isProbability(v float64) bool { return v >= 0 && v <= 1 }

func (p Problem) limit(band int) float64 {
	if p.Limit == nil {
		return 1
	}
	return p.Limit[band]
}

func (p Problem) limits() []float64 {
	if p.Limit == nil {
		return slices.Repeat([]float64{1}, len(p.Delivery))
	}
	return slices.Clone(p.Limit)
}

// tries is how many bands a user may try in a slot.
func (p Problem) tries() int {
	if p.Rounds == nil {
		return 1
	}
	return p.Rounds.Tries
}

// firstRound is the problem without rounds or capture, in which users keep to the bands that they have in fixed. That
// may be nil.
func (p Problem) firstRound(fixed Assignment) Problem {
	p.Rounds, p.Capture = nil, nil
	if !p.Mesh.Binds() {
		p.Mesh = nil
	}
	if fixed != nil {
		p.Delivery, p.known = cloneMatrix(p.Delivery), nil
	}
	for k := range fixed {
		for j, row := range p.Delivery {
			if !fixed.allows(j, k) {
				row[k] = 0
			}
		}
	}
	return p
}

// channel is as much of one as the problem tells. It knows of primaries' hits only in a site.
func (p Problem) channel() *channel.Channel {
	c := &channel.Channel{Bands: make([]channel.Band, len(p.Delivery)), Delivery: p.Delivery, Capture: p.Capture, Rivals: p.rivals()}
	c.Site = p.site()
	for j, chain := range p.Chains {
		c.Bands[j].FalseAlarm = chain.FalseAlarm
	}
	if r := p.Rounds; r != nil {
		c.Worth, c.Lag = r.Worth, r.Lag
		for j := range c.Bands {
			c.Bands[j].Clear, c.Bands[j].Unheard = r.Clear[j], r.Missed[j]
		}
	}
	return c
}

// alone is what each user delivers with each band to itself, for as long as its limit allows.
func (p Problem) alone() [][]float64 {
	rates := newMatrix(len(p.Delivery), len(p.Load))
	for j, row := range p.Delivery {
		for k, v := range row {
			rates[j][k] = v * p.limit(j)
		}
	}
	return rates
}

func newMatrix(rows, columns int) [][]float64 {
	data, m := make([]float64, rows*columns), make([][]float64, rows)
	for i := range m {
		m[i] = data[i*columns:][:columns:columns]
	}
	return m
}

func cloneMatrix(m [][]float64) [][]float64 {
	clone := newMatrix(len(m), len(m[0]))
	for i, row := range m {
		copy(clone[i], row)
	}
	return clone
}
