package analysis_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"crnode/internal/channel"
	"crnode/internal/network/analysis"
	"crnode/sensing"
	"crnode/test/testenv"
	"crnode/test/testenv/networks"
)

func TestAllLinksOnOneBandMeetTheReference(t *testing.T) {
	want := testenv.Reference[networks.SiteAnswers](t, "sites.json").OneBand
	p := networks.Model(want.Site.File(t))[0]
	report, visits := p.Summary(p.Plan), []channel.Visit(nil)
	for k := range p.Users {
		visits = append(visits, channel.Visit{Link: k, Chance: 1})
	}
	c := channel.Channel{Bands: make([]channel.Band, len(p.Bands)), Delivery: p.Plan.Problem.Delivery, Site: p.Site()}
	got := c.NewExpectation()
	c.Expect(got, 1, visits)
	for k, u := range p.Users {
		testenv.Near(t, u.Name+"'s SNR", report.MeanSNR[0][k], want.MeanSNR[k], 1e-9)
		testenv.Near(t, u.Name+"'s misses", report.Miss[0][k], want.Miss[k], 1e-9)
		testenv.Near(t, u.Name+"'s rate", got.Rate[k], want.Rates[k], 1e-9)
	}
	testenv.Near(t, "the hits", got.Hit[0], want.PrimaryHit, 1e-9)
}

func TestSmallSitesArePlannedExactly(t *testing.T) {
	cases := testenv.Reference[networks.SiteAnswers](t, "sites.json").WithoutFlows()
	for i, c := range cases {
		p := networks.Model(c.Site.File(t))[0]
		without, gain := p.WithoutReuse(p.Plan)
		testenv.Near(t, fmt.Sprint("headroom ", i), p.Plan.Headroom, c.Headroom, 1e-8)
		testenv.Near(t, fmt.Sprint("without reuse ", i), without, c.WithoutReuse, 1e-8)
		testenv.Near(t, fmt.Sprint("gain ", i), gain, c.Headroom/c.WithoutReuse, 1e-8)
		if p.Plan.Side != analysis.Exact || p.Plan.Hit[0] > 0.01+1e-9 {
			t.Errorf("case %d is marked %q, and hits %v", i, p.Plan.Side, p.Plan.Hit)
		}
	}
	if len(cases) != 4 {
		t.Errorf("there are %d cases", len(cases))
	}
}

// HiGHS gets every schedule, with rates that the script works out from the positions.
func TestTightCapsMeetHiGHSOverAllSchedules(t *testing.T) {
	var sites []networks.Site
	for seed := range uint64(6) {
		s := networks.Scatter(30, seed)
		rand.New(rand.NewPCG(seed, 1)).Shuffle(len(s.Links), func(a, b int) { s.Links[a], s.Links[b] = s.Links[b], s.Links[a] })
		s.Links, s.Loads = s.Links[:7], s.Loads[:7]
		s.Bands[0].MaxCollision, s.Bands[1].MaxCollision = 0.0005, 0.002
		sites = append(sites, s)
	}
	type question struct {
		Sites []networks.Site `json:"sites"`
		Exact bool            `json:"exact"`
	}
	answers := testenv.SciPy[[]struct{ Headroom float64 }](t, testenv.Root()+"/test/peers/testdata/sites.py", question{sites, true})
	binding := 0
	for i, s := range sites {
		plan := networks.Model(s.File(t))[0].Plan
		testenv.Near(t, fmt.Sprint("headroom ", i), plan.Headroom/answers[i].Headroom, 1.0, 1e-6)
		if plan.Hit[0] > 0.000499 || plan.Hit[1] > 0.00199 {
			binding++
		}
	}
	if binding < 4 {
		t.Errorf("a cap binds in only %d cases", binding)
	}
}

func TestASitesRegionEndsAtEachUsersBestRate(t *testing.T) {
	p := networks.Model("hidden-primary")[0]
	// The farm may have the first band in the share cap/exposure of the slots, and has the second in the rest.
	share, d := 0.01/p.Site().Exposure(0, 1), p.Plan.Problem.Delivery
	for policy, want := range map[string]float64{"lp": share*d[0][1] + (1-share)*d[1][1], "fixed": d[1][1]} {
		points, _, err := p.Region(policy, 0, 1)
		if err != nil {
			t.Fatal(err)
		}
		testenv.Near(t, policy+": the farm", points[0].Y, want, 1e-6)
		testenv.Near(t, policy+": the school", points[len(points)-1].X, d[0][0], 1e-6)
	}
}

// The detectors are drawn one by one, and fused as a node does it.
func TestSensorsHearFromWhereTheyStand(t *testing.T) {
	const windows = 20_000
	for _, settings := range [][]string{
		{"detector.fusion=or"}, {"detector.fusion=majority"}, {"detector.fusion=sum"},
		{"detector.fusion=sum", "detector.fading=true"}, {"detector.fusion=and", "detector.signal=constant-envelope"},
	} {
		settings = append(settings, "host.barn.sensor=true", "host.church.sensor=true", "host.church.position.1=1250")
		p := networks.Model("hidden-primary", settings...)[0]
		meter, rng := testenv.Must(p.Radio.Meter(p.Scenario, 0)), rand.New(rand.NewPCG(1, 2))
		threshold := p.Threshold(0, sensing.WhiteFloor(meter, 1))
		detector, missed := channel.NewDetector(sensing.Detector{Meter: meter, Threshold: threshold}, 0, p.Team()), 0.0
		for range windows {
			var powers []float64
			for _, host := range []int{2, 1, 3} {
				powers = append(powers, detector.Hear([]float64{p.Heard(0, len(p.Users), host)}, rng).Power)
			}
			if p.Team().Fuse(powers) <= threshold {
				missed++
			}
		}
		want := missed / windows
		testenv.Near(t, fmt.Sprint(settings), p.SiteReport().Miss[0][1], want, 4*math.Sqrt(want*(1-want)/windows))
	}
}

func TestAHostIsSteeredToANewPlace(t *testing.T) {
	p := networks.Model("hidden-primary")[0]
	moved := testenv.Must(analysis.Steering{Host: "barn", Position: []float64{1700, 450}}.Apply(p.Network))[0]
	// 20 dBm, 100 m at the exponent 3.3, and −118 dBm of noise.
	testenv.Near(t, "the SNR", moved.Users[1].SNR[0], 20-31.22-66+118, 0.01)
	if p.Hosts[3].Position.X != 1950 || !slices.Equal(moved.SiteReport().Map.Bands[0].Harmful, []int{2}) {
		t.Errorf("the earlier phase has %v, and the map %+v", p.Hosts[3].Position, moved.SiteReport().Map)
	}
	for _, bad := range []analysis.Steering{
		{Host: "barn"}, {Position: []float64{1, 2}}, {Host: "shed", Position: []float64{1, 2}}, {Host: "barn", Position: []float64{1}},
		{Host: "barn", Position: []float64{1e300, 0}}, {User: "farm-barn", Success: []float64{0.5}},
	} {
		if _, err := bad.Apply(p.Network); err == nil {
			t.Errorf("%+v was taken", bad)
		}
	}
	if _, err := (analysis.Steering{Host: "h1", Position: []float64{1, 2}}).Apply(networks.Model("triangle")[0].Network); err == nil {
		t.Error("a host was moved in a room")
	}
}

func TestAPolicyIsToldWhoDisturbsWhom(t *testing.T) {
	site := networks.Model("hidden-primary")[0].Plan.Problem.Site
	// The farm is 10 dB louder than the school. It is 1534 m from the church, and the school 255 m.
	x := (math.Pow(2, 1/0.9) - 1) * 10 * math.Pow(math.Hypot(250, 50)/math.Hypot(1450, 500), 3.3)
	testenv.Near(t, "the loss", site.Loss(0, 1, 0), x/(1+x), 1e-9)
	if site.Tolerated(0) != 0.01 || site.Exposure(0, 0) != 0 || site.Exposure(0, 1) < 0.2 {
		t.Error(site.Tolerated(0), site.Exposure(0, 0), site.Exposure(0, 1))
	}
}
