package dashboard

import (
	"crypto/rand"
	"slices"

	"gonum.org/v1/gonum/floats"

	"crnode/internal/network/analysis"
	"crnode/radio"
	"crnode/scheduler"
	"crnode/unit"
)

const mostAssignments = 8

// planView is as much of a phase as the page shows.
type planView struct {
	ID       string     `json:"id"`
	Start    radio.Slot `json:"start_slot"`
	Scenario string     `json:"scenario"`
	Radio    string     `json:"radio"`
	Policy   string     `json:"policy"`
	Policies []string   `json:"policies"`
	Learning bool       `json:"learning"`
	// Plays is set if the slots are drawn from the plan, and Partial if that is for the links which are present.
	Plays   bool `json:"plays"`
	Partial bool `json:"partial,omitempty"`
	// A team has so many Sensors, with the sender. The SensorNames are those of the hosts among them.
	Sensors     int      `json:"sensors,omitempty"`
	Fusion      string   `json:"fusion,omitempty"`
	SensorNames []string `json:"sensor_names,omitempty"`
	// Stable is nil if the plan says nothing of the policy, and Side says whether its headroom is only a bound.
	Stable     *bool           `json:"stable"`
	Side       analysis.Side   `json:"headroom_bound,omitempty"`
	Headroom   analysis.Number `json:"headroom"`
	Slot       float64         `json:"slot_s"`
	Sensing    float64         `json:"sensing_s"`
	Rate       unit.Hertz      `json:"sample_rate_hz"`
	MaxPackets int             `json:"max_packets"`
	PacketBits int             `json:"packet_bits"`
	// Rounds counts those for priorities too.
	Rounds     int                   `json:"rounds"`
	Extensions []string              `json:"extensions,omitempty"`
	Hosts      []analysis.HostReport `json:"hosts,omitempty"`
	Flows      []analysis.FlowReport `json:"flows,omitempty"`
	Duties     []analysis.DutyReport `json:"duty,omitempty"`
	// A network with places has a Map, and LinkShares by band for all its users. Its hosts may be Movable.
	Map        *analysis.Map `json:"map,omitempty"`
	LinkShares [][]float64   `json:"link_shares,omitempty"`
	Movable    bool          `json:"movable,omitempty"`

	AllUsers       int          `json:"all_users"`
	AllBands       int          `json:"all_bands"`
	AllAssignments int          `json:"all_assignments"`
	Users          []userView   `json:"users"`
	Bands          []bandView   `json:"bands"`
	Assignments    []assignment `json:"assignments"`
}

type userView struct {
	Name      string          `json:"name"`
	Load      float64         `json:"arrival_rate"`
	Steerable bool            `json:"steerable"`
	Predicted analysis.Number `json:"predicted"`
	Side      analysis.Side   `json:"predicted_bound,omitempty"`
	// Short is set if the plan's Service falls short of its load. A Saturated user's always does, and that is no news.
	Service   float64 `json:"service_rate"`
	Short     bool    `json:"short,omitempty"`
	Saturated bool    `json:"saturated,omitempty"`
	// Own and Relayed are the parts of Load. From and To are its hosts, if it has any.
	Own     float64 `json:"own_rate"`
	Relayed float64 `json:"relayed_rate"`
	From    string  `json:"from,omitempty"`
	To      string  `json:"to,omitempty"`
	// Key is the one that steers its link. ByBand has that key's values, and Quality their mean.
	ByBand   []float64 `json:"by_band"`
	Key      string    `json:"key"`
	Quality  float64   `json:"quality"`
	Priority int       `json:"priority,omitempty"`
}

type bandView struct {
	Name      string     `json:"name"`
	Frequency unit.Hertz `json:"frequency_hz"`
	Center    unit.Hertz `json:"center_hz"`
	// Key is the one that steers its primary, if any, and Activity that primary's share of the slots.
	Key      string    `json:"key"`
	Activity float64   `json:"activity"`
	Share    []float64 `json:"share"`
	// Cap and Hit are shares of the primary's packets.
	Cap     float64       `json:"max_collision"`
	Hit     float64       `json:"planned_collision"`
	HitSide analysis.Side `json:"planned_collision_bound,omitempty"`
}

type assignment struct {
	Probability float64              `json:"probability"`
	Bands       scheduler.Assignment `json:"bands"`
	// Orders has each user's band in each round, if the plan counts on later rounds.
	Orders [][]int `json:"orders,omitempty"`
}

func newAssignment(p *analysis.Plan, term, users int) assignment {
	a := assignment{Probability: p.Assignments[term].Probability, Bands: p.Assignments[term].Bands[:users]}
	for k := 0; k < users && p.Orders != nil; k++ {
		bands := []int{}
		for _, try := range p.Orders[term][k] {
			bands = append(append(bands, slices.Repeat([]int{scheduler.NoBand}, try.Round-len(bands))...), try.Band)
		}
		a.Orders = append(a.Orders, bands)
	}
	return a
}

func newUserView(asked, p analysis.Phase, planned analysis.UserReport, user int) userView {
	u, predicted := asked.Users[user], p.Throughput(user)
	// A policy that goes by the queues may share the rest out otherwise, but cannot relieve those who bind.
	short := planned.ArrivalRate > planned.ServiceRate*(1+1e-9) && (p.PlaysPlan() || planned.Binding)
	v := userView{
		Name:      u.Name,
		Load:      u.ArrivalRate + p.Plan.Relayed(user),
		Own:       u.ArrivalRate,
		Service:   planned.ServiceRate,
		Short:     short && !u.Traffic.Saturated,
		Saturated: u.Traffic.Saturated,
		Priority:  planned.Priority,
		Steerable: u.Steerable(),
		Predicted: analysis.Number(predicted.Value),
		Side:      predicted.Side,
		Relayed:   p.Plan.Relayed(user),
		Key:       "success",
		ByBand:    slices.Clone(u.Success),
	}
	for _, snr := range u.SNR {
		// With places a link may have no path at all.
		v.Key, v.ByBand = "snr_db", append(v.ByBand, max(-100, float64(snr)))
	}
	v.Quality = floats.Sum(v.ByBand) / float64(len(p.Bands))
	if u.Ends != nil {
		v.From, v.To = p.Hosts[u.Ends.From].Name, p.Hosts[u.Ends.To].Name
	}
	return v
}

// newPlanView shows what is asked for, under a plan that may be for fewer links.
func newPlanView(asked, p analysis.Phase) *planView {
	users := min(mostShown, len(p.Users))
	report := p.Summary(p.Plan)
	v := &planView{
		ID:             rand.Text(),
		Plays:          p.PlaysPlan(),
		Partial:        p != asked,
		Sensors:        report.Sensors,
		Fusion:         report.Fusion,
		Scenario:       p.Name,
		Radio:          p.Radio.Name(),
		Policy:         p.Scheduler.Policy,
		Policies:       scheduler.Policies(),
		Learning:       p.Scheduler.Learn,
		Stable:         report.Stable,
		Side:           report.Side,
		Headroom:       report.Headroom,
		Slot:           p.Slot.Duration.Seconds(),
		Sensing:        p.Slot.Sensing.Seconds(),
		MaxPackets:     p.Slot.Packets(),
		PacketBits:     p.Slot.PacketBits,
		Rounds:         len(p.ByRound),
		Extensions:     report.Extensions,
		Hosts:          report.Hosts[:min(mostShown, len(report.Hosts))],
		Flows:          report.Flows[:min(mostShown, len(report.Flows))],
		Duties:         report.Duties,
		AllUsers:       len(p.Users),
		AllBands:       len(p.Bands),
		AllAssignments: len(p.Plan.Assignments),
		Assignments:    []assignment{},
	}
	if report.SiteReport != nil {
		v.Map, v.LinkShares, v.Movable = &report.Map, p.Plan.Share[:min(mostShown, len(p.Bands))], p.CheckMove() == nil
	}
	if outside := p.Scheduler.Outside; outside != "" {
		v.Policies = append(v.Policies, outside)
	}
	for k := range users {
		v.Users = append(v.Users, newUserView(asked, p, report.Users[k], k))
	}
	for _, host := range p.Sensors() {
		v.SensorNames = append(v.SensorNames, p.Hosts[host].Name)
	}
	for j, b := range p.Bands[:min(mostShown, len(p.Bands))] {
		band := bandView{Name: b.Name, Activity: p.Owners[j].Load, Share: p.Plan.Share[j][:users]}
		band.Cap, band.Hit, band.HitSide = b.MaxCollision, report.Bands[j].Hit, report.Bands[j].HitSide
		if b.Independent() {
			band.Key = "availability"
		} else if b.Primary != nil {
			band.Key, band.Activity = "arrival_rate", b.Primary.ArrivalRate
		}
		if layout, ok := p.Radio.(analysis.IQRadio); ok {
			v.Rate, band.Frequency, band.Center = layout.Rate, layout.Bands[j].Frequency, layout.Bands[j].Center
		}
		v.Bands = append(v.Bands, band)
	}
	for term := range min(mostAssignments, len(p.Plan.Assignments)) {
		v.Assignments = append(v.Assignments, newAssignment(p.Plan, term, users))
	}
	return v
}
