package scheduler

import (
	"errors"
	"fmt"

	"crnode/internal/channel"
)

// Two users who lose more than ruinous of their packets to each other cannot be said to share a band, and one who loses
// less than bearable is not disturbed.
const ruinous, bearable = 0.5, 0.1

// Site tells who disturbs whom in a network with places. A scenario with [propagation] gives a policy one.
type Site channel.Site

// Loss is the share of a user's packets that is lost when another sends on the same band. Several others' losses are
// independent.
func (s *Site) Loss(band, other, user int) float64 {
	return (*channel.Site)(s).Loss(0, band, other, user)
}

// Exposure is the share of a primary's packets that a user with packets hits, if it has that band in every slot.
func (s *Site) Exposure(band, user int) float64 { return (*channel.Site)(s).Exposure(band, user) }

// Tolerated is the share of a primary's packets that may be hit. A run keeps to it whatever the policy asks for.
func (s *Site) Tolerated(band int) float64 { return (*channel.Site)(s).Band(band).Tolerated }

// disturbed reports whether another user on the same band is near enough to be noticed. s may be nil.
func (s *Site) disturbed(a Assignment, user int) bool {
	if s == nil {
		return true
	}
	for other, band := range a {
		if other != user && band == a[user] && s.Loss(band, other, user) > bearable {
			return true
		}
	}
	return false
}

func (p Problem) site() *channel.Site { return (*channel.Site)(p.Site) }

func (p Problem) validateSite() error {
	if p.Site == nil {
		return nil
	}
	switch bands, users := p.site().Size(); {
	case bands != len(p.Delivery) || users != len(p.Load):
		return fmt.Errorf("the site has %d bands and %d users, and the problem %d and %d", bands, users, len(p.Delivery), len(p.Load))
	case p.Limit != nil || p.Capture != nil:
		return errors.New("a site has its own caps and its own capture, so Limit and Capture must be nil")
	case p.Rounds != nil && p.Rounds.Count > len(p.site().Band(0).Links[0].Frailty):
		return fmt.Errorf("the site has fewer rounds than the problem's %d", p.Rounds.Count)
	}
	return nil
}
