package station

import (
	"crnode/internal/network/outcome"
	"crnode/internal/network/traffic"
)

// relayed is the account of a link whose packets wait in its host until they can go. Those that the host means for it count as
// queued. If the host sends them another way or drops them, they are withdrawn: as if they had never arrived.
type relayed struct {
	arrived, dropped, withdrawn int64
	// overcounted is what the slots' reports have had as arrivals, and was withdrawn since.
	overcounted int64
}

func (s *Sender) forgetRecalled() {
	if s.config.Outlet != nil && s.config.Outlet.Recalled() {
		s.queue.Withdraw()
	}
}

func (s *Sender) finishRelaying(load float64) {
	tally := s.config.Outlet.Finish(load)
	s.forgetRecalled()
	arrived := s.queue.Stats().Arrived + int64(tally.Waiting) + tally.Dropped
	more := arrived - s.arrived
	s.arrived, s.dropped, s.withdrawn = arrived, tally.Dropped, s.withdrawn+max(0, -more)
	arrivals := min(traffic.MaxArrivals, max(0, more-s.overcounted))
	s.overcounted += arrivals - more
	s.report.Arrivals, s.report.Queued = int(arrivals), tally.Waiting+tally.IP
}

func (s *Sender) countRelayed(c *outcome.Counts) {
	c.Dropped, c.Withdrawn, c.Tunnel = s.dropped, s.withdrawn, s.config.Outlet.Datagrams()
	c.Arrived = max(s.arrived, c.Arrived+c.Dropped)
	c.Queued = c.Arrived - c.Delivered - c.Dropped
}
