package agent

import (
	"math"

	"crnode/internal/channel"
	"crnode/internal/network/analysis"
)

// site is a [scheduler.Site] as a question has it.
type site struct {
	// Loss is by band, then by the user who sends, and then by the one who loses. Exposure is by band and user.
	Loss      [][][]float64 `json:"loss"`
	Exposure  [][]float64   `json:"exposure"`
	Tolerated []float64     `json:"tolerated"`
}

// places are a network's at slot 0.
type places struct {
	*site
	MeanSNR [][]analysis.Number `json:"mean_snr_db"`
	Miss    [][]float64         `json:"missed_detection"`
	Map     analysis.Map        `json:"map"`
}

// newSite rounds the losses, of which there are very many. s may be nil.
func newSite(s *channel.Site) *site {
	if s == nil {
		return nil
	}
	bands, users := s.Size()
	told := &site{make([][][]float64, bands), make([][]float64, bands), make([]float64, bands)}
	for j := range bands {
		told.Tolerated[j] = s.Band(j).Tolerated
		for sender := range users {
			losses := make([]float64, users)
			for k := range losses {
				if k != sender {
					losses[k] = math.Round(1e4*s.Loss(0, j, sender, k)) / 1e4
				}
			}
			told.Loss[j], told.Exposure[j] = append(told.Loss[j], losses), append(told.Exposure[j], s.Exposure(j, sender))
		}
	}
	return told
}

// newPlaces returns nil for a room.
func newPlaces(n *analysis.Network) *places {
	r := n.SiteReport()
	if r == nil {
		return nil
	}
	return &places{newSite(n.Site()), r.MeanSNR, r.Miss, r.Map}
}
