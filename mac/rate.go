package mac

const (
	// rateMemory is the number of reports that a band's estimate goes by.
	rateMemory = 256
	// After so many bursts in a row that were too large, the band has changed, and the estimate forgets most of its past.
	rateSetback = 8
)

// bandRate learns how many packets a burst on one band should carry. Each report says how many would have got
// through, so it teaches something of every size at once, and no size has to be tried.
type bandRate struct {
	// odds[n−1] is the share of bursts that had room for n packets.
	odds              [MaxPackets]float32
	reports, tooLarge int
}

// best is the number of packets, up to most, that delivers most on average. It is 1 until something is known.
func (r *bandRate) best(most int) int {
	best := 1
	for n := 2; n <= most; n++ {
		if float32(n)*r.odds[n-1] > float32(best)*r.odds[best-1] {
			best = n
		}
	}
	return best
}

// learn takes the report on a burst of so many packets.
func (r *bandRate) learn(packets, room int) {
	r.tooLarge++
	if packets <= max(1, room) {
		r.tooLarge = 0
	}
	if r.tooLarge == rateSetback {
		r.reports, r.tooLarge = min(r.reports, 2), 0
	}
	r.reports = min(r.reports+1, rateMemory)
	for i := range r.odds {
		var fits float32
		if i < room {
			fits = 1
		}
		r.odds[i] += (fits - r.odds[i]) / float32(r.reports)
		// So that a size which never fits ends at zero, and not among the slow numbers just above it.
		if r.odds[i] < 1e-6 {
			r.odds[i] = 0
		}
	}
}

// rates is a link's choice of rate on each band.
type rates struct {
	bands map[int]*bandRate
	// sent are the latest bursts by their slots, since a report may come a few slots late.
	sent [4]struct {
		Grant
		packets int
	}
}

func (r *rates) band(band int) *bandRate {
	if r.bands == nil {
		r.bands = map[int]*bandRate{}
	}
	if r.bands[band] == nil {
		r.bands[band] = new(bandRate)
	}
	return r.bands[band]
}

func (r *rates) note(g Grant, packets int) {
	s := &r.sent[uint64(g.Slot)%uint64(len(r.sent))]
	s.Grant, s.packets = g, packets
}

// learn takes each burst's report once.
func (r *rates) learn(f *Feedback) {
	if s := &r.sent[uint64(f.Slot)%uint64(len(r.sent))]; s.Slot == f.Slot && s.packets > 0 {
		r.band(s.Band).learn(s.packets, f.Room)
		s.packets = 0
	}
}
