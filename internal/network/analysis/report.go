package analysis

import (
	"crnode/scheduler"
	"crnode/unit"
)

// Report is a plan in the scenario's names. Its JSON keys are a contract.
type Report struct {
	Scenario string           `json:"scenario"`
	Policy   scheduler.System `json:"policy"`
	Radio    string           `json:"radio"`
	// Maximized is the user whose rate is the objective; without one it is the headroom.
	Maximized string `json:"maximized,omitempty"`
	// Stable is nil if the LP carries the load and the policy is one of which the theory knows nothing.
	Stable *bool `json:"stable"`
	// Running is the scenario's policy, and Side says whether the headroom only bounds that policy's.
	Running      string  `json:"running_policy"`
	Side         Side    `json:"headroom_bound,omitempty"`
	Headroom     Number  `json:"headroom"`
	DualityGap   Number  `json:"duality_gap"`
	SolveSeconds float64 `json:"solve_seconds"`
	// SurelyStable is set if the loads have so much room that the headroom's mark casts no doubt on them.
	SurelyStable   bool         `json:"-"`
	SensingSeconds float64      `json:"sensing_s"`
	AirtimeSeconds float64      `json:"airtime_s"`
	Rate           unit.BitRate `json:"rate_bps"`

	// Memory tells that a policy which remembers its verdicts may do better than this plan.
	Memory bool `json:"bands_have_memory,omitempty"`

	// HoldSlots is how long each assignment stands, and RetuneSlots what a change of capture costs.
	HoldSlots   int `json:"hold_slots"`
	RetuneSlots int `json:"retune_slots"`
	// SampleRate and Bound, the same plan at the channel's capacity, are there for the iq radio.
	SampleRate unit.Hertz `json:"sample_rate_hz,omitempty"`
	Bound      *Bound     `json:"bound,omitempty"`

	// MaxPackets and Bursts, by band and user, are there if a burst can carry several packets.
	MaxPackets int             `json:"max_packets,omitempty"`
	Bursts     [][]BurstReport `json:"bursts,omitempty"`

	// Rounds is the scenario's, and Extensions names all that it adds to the paper's systems.
	Rounds     int      `json:"rounds,omitempty"`
	Extensions []string `json:"extensions,omitempty"`
	// Sensors and Fusion are there for a team, whose errors the bands then give.
	Sensors int    `json:"sensors,omitempty"`
	Fusion  string `json:"fusion,omitempty"`

	// SiteReport is there for a network with places.
	*SiteReport

	Share       [][]float64        `json:"share"`
	Success     [][]float64        `json:"success"`
	Bands       []BandReport       `json:"bands"`
	Users       []UserReport       `json:"users"`
	Assignments []AssignmentReport `json:"assignments"`
	Duties      []DutyReport       `json:"duty,omitempty"`
	Hosts       []HostReport       `json:"hosts,omitempty"`
	Flows       []FlowReport       `json:"flows,omitempty"`
}

// BurstReport is the burst that delivers most on a link and band.
type BurstReport struct {
	Packets int `json:"packets"`
	// Delivered is how many of them get through on average.
	Delivered float64 `json:"delivered"`
	// Scheme is there for the iq radio.
	Scheme string `json:"scheme,omitempty"`
}

// Bound is what an ideal modem would give.
type Bound struct {
	Headroom    Number      `json:"headroom"`
	ServiceRate []float64   `json:"service_rate"`
	Success     [][]float64 `json:"success"`
}

// BandReport is a band under a plan, while every user has a packet.
type BandReport struct {
	Name string `json:"name"`
	// Scheme, Center and BurstSeconds are there for the iq radio. The centre is that of the band's capture, and the burst is
	// that of one packet.
	Scheme       string     `json:"scheme,omitempty"`
	Center       unit.Hertz `json:"center_hz,omitempty"`
	BurstSeconds float64    `json:"burst_s,omitempty"`
	Availability float64    `json:"availability"`
	Use          float64    `json:"use"`
	ShadowPrice  Number     `json:"shadow_price"`
	FalseAlarm   float64    `json:"false_alarm"`
	Miss         float64    `json:"missed_detection"`
	// MissAlone is there for a team: it is one detector's, at the same false alarms.
	MissAlone float64 `json:"missed_detection_alone,omitempty"`
	// StayFree and BecomeFree are its chain's, and Return the probability that its primary comes back into a burst.
	StayFree   float64 `json:"stay_free"`
	BecomeFree float64 `json:"become_free"`
	Return     float64 `json:"return_probability"`
	// Hit is a share of the primary's packets, and HitRate of all slots.
	Hit     float64 `json:"primary_collision_probability"`
	HitRate float64 `json:"primary_collision_rate"`
	// HitSide is that of both, and AvailabilitySide that of the availability, under the running policy.
	HitSide          Side `json:"primary_collision_bound,omitempty"`
	AvailabilitySide Side `json:"availability_bound,omitempty"`
	// AirtimeSensingSeconds is [Network.AirtimeSensing], when a sensing time was chosen.
	AirtimeSensingSeconds float64 `json:"airtime_sensing_s,omitempty"`
}

// UserReport is a user under a plan.
type UserReport struct {
	Name        string  `json:"name"`
	ArrivalRate float64 `json:"arrival_rate"`
	ServiceRate float64 `json:"service_rate"`
	// Side says how the service rate stands to that under the running policy.
	Side    Side `json:"service_rate_bound,omitempty"`
	Binding bool `json:"binding"`
	// From and To are its hosts, if it has any. Relayed is the part of ArrivalRate that is the flows'.
	From    string  `json:"from,omitempty"`
	To      string  `json:"to,omitempty"`
	Relayed float64 `json:"relayed_rate,omitempty"`
	// Priority is there if the users' differ.
	Priority int `json:"priority,omitempty"`
}

// AssignmentReport has a band's name, or nil, for each user.
type AssignmentReport struct {
	Probability float64   `json:"probability"`
	Bands       []*string `json:"bands"`
	// Orders are by user, and are there if the plan counts on later rounds.
	Orders [][]TryReport `json:"orders,omitempty"`
}

// Report describes a plan of the network.
func (n *Network) Report(p *Plan) Report {
	r := n.Summary(p)
	r.Bursts = n.burstReports()
	if _, sampled := n.Radio.(IQRadio); sampled {
		r.Bound = n.bound(p)
	}
	for i, a := range p.Assignments {
		names := make([]*string, len(a.Bands))
		for k, j := range a.Bands {
			if j != scheduler.NoBand {
				names[k] = &r.Bands[j].Name
			}
		}
		r.Assignments = append(r.Assignments, AssignmentReport{Probability: a.Probability, Bands: names})
		if p.Orders != nil {
			r.Assignments[i].Orders = n.orderReports(p.Orders[i])
		}
	}
	return r
}

// Summary is a report without what takes long: the bursts, the bound and the assignments.
func (n *Network) Summary(p *Plan) Report {
	r := Report{
		Scenario: n.Name, Policy: p.System, Radio: n.Radio.Name(), Running: n.Scheduler.Policy, Side: p.Side,
		SurelyStable: p.Side != p.StableSide && (p.StableSide == Exact || p.StableSide == LowerBound),
		Stable:       n.stability(p, p.Stable()), Headroom: Number(p.Headroom), DualityGap: NoNumber,
		SolveSeconds: p.SolveTime.Seconds(), Rate: n.Slot.Rate(),
		SensingSeconds: n.Slot.Sensing.Seconds(), AirtimeSeconds: n.Slot.Airtime().Seconds(),
		HoldSlots: n.Hold, RetuneSlots: n.Lost, Share: p.Share, Success: n.Success, Assignments: []AssignmentReport{},
		Duties: n.dutyReports(p), MaxPackets: n.Slot.MaxPackets, Memory: n.HasMemory(),
	}
	// Only a policy that plays the plan shares the bands out as the plan does.
	rates := Combine(p.rates, when(!n.PlaysPlan(), Estimate))
	drawn := n.drawsAsPlanned(p)
	for j, b := range n.Bands {
		exposed := n.exposed(j, len(n.Users))
		r.Bands = append(r.Bands, BandReport{
			Name:             b.Name,
			Availability:     p.Availability[j],
			Use:              p.Use[j],
			ShadowPrice:      NoNumber,
			FalseAlarm:       n.Owners[j].FalseAlarm,
			Miss:             n.Owners[j].Miss,
			Hit:              p.Hit[j],
			HitSide:          n.hitSide(p, j),
			AvailabilitySide: when(b.Jammed() || (n.yields(j, exposed, 0) && (!drawn || n.Capture)), Estimate),
			HitRate:          p.Hit[j] * n.primary(j, p.Hit[j]).Presence(),
			StayFree:         p.Problem.Chains[j].StayFree,
			BecomeFree:       p.Problem.Chains[j].BecomeFree,
			Return:           n.Owners[j].Return,
		})
	}
	for k, u := range n.Users {
		r.Users = append(r.Users, UserReport{
			Name:        u.Name,
			ArrivalRate: p.Problem.Load[k],
			ServiceRate: p.ServiceRate[k],
			Side:        rates,
			Binding:     p.Proof != nil && p.Proof.Binding[k],
		})
	}
	r.SiteReport = n.SiteReport()
	n.reportMesh(&r, p)
	n.reportExtensions(&r)
	if radio, ok := n.Radio.(IQRadio); ok {
		r.SampleRate = radio.Rate
		for j := range r.Bands {
			scheme, _ := radio.Scheme(n.Scenario, j, 1, n.Slot.Airtime())
			r.Bands[j].Scheme, r.Bands[j].Center = scheme.String(), radio.Bands[j].Center
			r.Bands[j].BurstSeconds = radio.burstSeconds(n, j, scheme)
		}
	}
	if p.Proof != nil {
		r.DualityGap = Number(p.Proof.Gap)
		for j, price := range p.Proof.BandPrice {
			r.Bands[j].ShadowPrice = Number(price)
		}
	}
	if p.Maximized != Headroom {
		// The others are served at exactly their loads, so the verdict is on the one who is maximised.
		u := r.Users[p.Maximized]
		r.Maximized, r.Stable = u.Name, n.stability(p, u.ArrivalRate == 0 || u.ServiceRate > u.ArrivalRate*(1+1e-9))
	}
	return r
}

func (n *Network) reportExtensions(r *Report) {
	r.Extensions = n.Extensions()
	if n.Rounds > 1 {
		r.Rounds = n.Rounds
	}
	if n.Priorities() > 1 {
		for k, u := range n.Users {
			r.Users[k].Priority = u.Priority
		}
	}
	if n.Team().Size() > 1 {
		r.Sensors, r.Fusion = n.Detector.Sensors, n.Detector.Fusion()
		for j, o := range n.Owners {
			r.Bands[j].MissAlone = o.MissAlone
		}
	}
}

func (n *Network) burstReports() (reports [][]BurstReport) {
	for j := 0; j < len(n.Bands) && n.Slot.MaxPackets > 1; j++ {
		reports = append(reports, make([]BurstReport, len(n.Users)))
		for k, packets := range n.Packets[j] {
			reports[j][k] = BurstReport{Packets: packets, Delivered: n.Carried[j][k]}
			if radio, ok := n.Radio.(IQRadio); ok {
				scheme, _ := radio.Scheme(n.Scenario, j, packets, n.Slot.Airtime())
				reports[j][k].Scheme = scheme.String()
			}
		}
	}
	return reports
}

// stability is what a plan's verdict says of the scenario's policy: nil if it says nothing. A learner is held to what it
// could learn.
func (n *Network) stability(p *Plan, planIsStable bool) *bool {
	if p.StableSide == Estimate || (planIsStable && p.StableSide == UpperBound && (!n.Scheduler.Learn || !n.knownPolicy())) {
		return nil
	}
	return &planIsStable
}

// Overloaded reports whether the plan does not carry the load.
func (r Report) Overloaded() bool { return r.Stable != nil && !*r.Stable }

// Verdict says in a few words whether the running policy carries the load.
func (r Report) Verdict() string {
	switch {
	case r.Overloaded() && r.Side == LowerBound:
		return "not shown to be stable"
	case r.Overloaded():
		return "not stable"
	case r.SurelyStable:
	case r.Side == Estimate:
		return "no theory says whether it is stable"
	case r.Side == UpperBound:
		return "within the plan's bound"
	}
	return "stable"
}

// bound plans as p was planned, with the paper's channel in the modem's place. It is nil if that fails.
func (n *Network) bound(p *Plan) *Bound {
	ideal := *n
	ideal.Radio = ModelRadio{}
	other, err := ideal.WithSensing(n.Slot.Sensing)
	if err != nil {
		return nil
	}
	plan, err := other.Plan(p.System, p.Maximized)
	if err != nil {
		return nil
	}
	return &Bound{Number(plan.Headroom), plan.ServiceRate, other.Success}
}
