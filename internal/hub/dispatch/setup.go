package dispatch

import (
	"crnode/internal/network/analysis"
	"crnode/internal/network/scenario"
	"crnode/internal/wire/control"
)

// setup is what a seat's node is told of the network.
func setup(n *analysis.Network, to *seat, seed uint64) control.Setup {
	link := to.link
	s := control.Setup{
		Name: to.name, Link: link, Seed: seed,
		Duration: n.Slot.Duration, Sensing: n.Slot.Sensing, Guard: n.Slot.Guard, PacketBits: n.Slot.PacketBits,
		MaxPackets: n.Slot.MaxPackets, Frame: n.Scenario.Radio.Frame, Retune: n.Scenario.Radio.Retune,
	}
	if to.inLink() {
		s.QueueLimit, s.ArrivalRate, s.Traffic = n.Users[link].QueueLimit, n.Users[link].ArrivalRate, n.Users[link].Traffic
	}
	if len(n.ByRound) > 1 {
		s.Rounds, s.Tries = len(n.ByRound), n.Rounds
	}
	team := n.Team()
	s.Sensors, s.Votes = team.Sensors, team.Votes
	layout, placed := n.Radio.(analysis.IQRadio)
	for j, b := range n.Bands {
		band := control.Band{Name: b.Name, FalseAlarm: scenario.DefaultFalseAlarm}
		if n.Detector != nil && n.Detector.FalseAlarm > 0 {
			band.FalseAlarm = n.Detector.FalseAlarm
		} else if p := n.Owners[j].FalseAlarm; p > 0 {
			band.FalseAlarm = min(p, 1-1e-9)
		}
		if team.Size() > 1 {
			band.FalseAlarm, band.TeamFalseAlarm = team.Each(band.FalseAlarm), band.FalseAlarm
		}
		if placed {
			s.SampleRate = layout.Rate
			band.Frequency, band.Width, band.Center = layout.Bands[j].Frequency, layout.Bands[j].Width, layout.Bands[j].Center
		}
		s.Bands = append(s.Bands, band)
	}
	return s
}
