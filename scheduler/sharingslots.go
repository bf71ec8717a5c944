package scheduler

import (
	"math"
	"slices"
)

const (
	// With nothing saved, the hits that a slot may have cost as much as firstToll of the heaviest users earn. The toll falls by
	// the factor e for each tollSpan of the band's worst hits that is saved, and up to savedHits of those can be.
	firstToll, tollSpan, savedHits = 16, 4, 56
	// The search of one slot looks at about slotPairs, and at pairsPerUser more for each user.
	slotPairs, pairsPerUser = 4000, 40
	// One slot in freshEvery begins its search from nothing as well.
	freshEvery = 8
)

// slotSharing finds a heavy sharing in each slot. Weights change slowly, so it goes on from the last slot's. It keeps each
// band's cap by a toll that rises as the hits which it has saved up run out.
type slotSharing struct {
	*sharingTree
	// By band: worst is the most that one user hits, or zero if there is no cap to keep, and saved what has not been hit.
	worst, saved []float64
	last         Assignment
	slots, next  int
}

func newSlotSharing(p Problem) *slotSharing {
	s := &slotSharing{
		sharingTree: newSharingTree(newSharing(p)),
		worst:       make([]float64, len(p.Delivery)),
		saved:       make([]float64, len(p.Delivery)),
		last:        slices.Repeat(Assignment{NoBand}, len(p.Load)),
	}
	for j := range s.worst {
		if b := s.site.Band(j); s.site.Capped(j) && !b.Strict {
			s.worst[j], _ = s.site.MostExposed(j)
		}
	}
	return s
}

// exposes reports whether a user by itself hits more on a band than a slot may.
func (s *slotSharing) exposes(band, user int) bool {
	return s.site.Exposure(band, user) > s.site.Band(band).Tolerated
}

func (s *slotSharing) assign(dst Assignment, weight func(band, user int) float64) {
	for j, row := range s.weight {
		for k := range row {
			row[k] = weight(j, k)
		}
	}
	s.weigh()
	for j, worst := range s.worst {
		if worst > 0 && len(s.wanted) > 0 {
			tolerated := s.site.Band(j).Tolerated
			s.saved[j] = min(savedHits*worst, s.saved[j]+tolerated)
			s.toll[j] = firstToll * s.heaviest[s.wanted[0]] / tolerated * math.Exp(-s.saved[j]/(tollSpan*worst))
		}
	}
	s.find()
	copy(dst, s.best)
	copy(s.last, s.best)
	for j, worst := range s.worst {
		var hit float64
		for k := 0; k < len(dst) && worst > 0; k++ {
			if dst[k] == j {
				hit += (1 - hit) * s.site.Exposure(j, k)
			}
		}
		s.saved[j] -= hit
	}
}

// find makes offers to the heaviest users in every slot, and to the rest in turn. What time is left goes to the tree.
func (s *slotSharing) find() {
	budget := slotPairs + pairsPerUser*len(s.last)
	s.pairs = 0
	s.forget()
	s.start(s.last)
	heavy := 0
	for ; heavy < len(s.wanted) && s.pairs < budget*2/3; heavy++ {
		s.offer(s.wanted[heavy])
	}
	for rest := s.wanted[heavy:]; len(rest) > 0 && s.pairs < budget; s.next++ {
		s.offer(rest[s.next%len(rest)])
	}
	s.keep()
	if s.slots++; s.slots%freshEvery == 0 && heavy == len(s.wanted) {
		s.start(nil)
		s.improve(2)
		s.keep()
		s.search(s.wanted, budget)
	}
}
