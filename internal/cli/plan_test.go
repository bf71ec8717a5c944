package cli

import (
	"bytes"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"crnode/test/testenv"
)

type planned struct {
	Stable   bool
	Headroom *float64
	Seconds  float64 `json:"solve_seconds"`
	Sensing  float64 `json:"sensing_s"`
	Share    [][]float64
	Bands    []struct {
		Name         string
		Availability float64
		Airtime      float64 `json:"airtime_sensing_s"`
	}
	Users []struct {
		Service float64 `json:"service_rate"`
	}
	Assignments []struct {
		Probability float64
		Bands       []*string
	}
}

func TestPlansMatchTheReference(t *testing.T) {
	reference := testenv.Reference[struct {
		Plans []struct {
			Scenario string
			Headroom float64
		}
	}](t, "paper.json")
	for _, want := range reference.Plans {
		for _, name := range []string{want.Scenario, testenv.Shared(t, "scenarios/"+want.Scenario+".toml")} {
			p := decode[planned](t, cr("plan", name, "--json").want(t, exitDone))
			testenv.Near(t, name, *p.Headroom, want.Headroom, 1e-6)
			for j, band := range p.Bands {
				for k, share := range p.Share[j] {
					for _, a := range p.Assignments {
						if a.Bands[k] != nil && *a.Bands[k] == band.Name {
							share -= a.Probability
						}
					}
					testenv.Near(t, "share less its assignments", share, 0.0, 1e-9)
				}
			}
		}
	}
}

func TestPlanVerdicts(t *testing.T) {
	if p := decode[planned](t, cr("plan", "two-users", "--json", "--policy", "fixed").want(t, exitOverloaded)); p.Stable {
		t.Errorf("%+v", p)
	}
	if p := decode[planned](t, cr("plan", edited(t, "0.2", "0"), "--json").want(t, exitDone)); !p.Stable || p.Headroom != nil {
		t.Errorf("%+v", p)
	}
	p := decode[planned](t, cr("plan", "two-users", "--json", "--maximize", "s2").want(t, exitDone))
	testenv.Near(t, "s2", p.Users[1].Service, 0.541071429, 1e-6)
	decode[planned](t, cr("plan", "two-users", "--json", "--maximize", "s2", "--set", "user.s1.arrival_rate=0.9").want(t, exitOverloaded, "cannot be maximised"))

	overloaded := edited(t, "availability = 0.5", "primary = { arrival_rate = 0.9, snr_db = 0 }")
	if p := decode[planned](t, cr("plan", overloaded, "--json").want(t, exitOverloaded, "lab.toml:5", "overloaded")); p.Bands[0].Availability != 0 {
		t.Errorf("%+v", p)
	}
}

func TestBestTau(t *testing.T) {
	path := edited(t, "10ms", "100ms", "1024", "400000", "200kHz", "6MHz", "success = [0.9]", "snr_db = 5",
		"availability = 0.5", "availability = 0.8\nsensed_snr_db = -15\n[detector]\ndetection = 0.9\nsignal = \"constant-envelope\"")
	plot := filepath.Join(t.TempDir(), "tau.svg")
	best := decode[planned](t, cr("plan", path, "--json", "--best-tau", "--plot", plot).want(t, exitDone))
	testenv.Near(t, "the τ with the most airtime", best.Bands[0].Airtime, 2.55e-3, 0.05e-3)
	for _, factor := range []float64{0.5, 0.9, 1.1, 2} {
		other := decode[planned](t, cr("plan", path, "--json", "--set", "slot.sensing="+seconds(factor*best.Sensing).String()))
		if !(*other.Headroom < *best.Headroom) {
			t.Errorf("%g s gives %g, and the best, %g s, only %g", other.Sensing, *other.Headroom, best.Sensing, *best.Headroom)
		}
	}
	if !bytes.Contains(testenv.Must(os.ReadFile(plot)), []byte("sensing time")) {
		t.Error("the plot has no axis")
	}
}

func TestRegionsAndTheirPlots(t *testing.T) {
	for ending, magic := range map[string]string{"svg": "<?xml", "png": "\x89PNG", "pdf": "%PDF"} {
		plot := filepath.Join(t.TempDir(), "r."+ending)
		regions := lines[region](t, cr("region", "two-users", "--x", "s1", "--y", "s2", "--policy", "lp,fixed", "--policy", "random", "--json", "--plot", plot).want(t, exitDone))
		if len(regions) != 3 || len(regions[0].Points) != 4 || !bytes.HasPrefix(testenv.Must(os.ReadFile(plot)), []byte(magic)) {
			t.Fatal(ending, regions)
		}
		for i, want := range [][2]float64{{0, 0.7875}, {0.175, 0.7875}, {0.7, 0.2125}, {0.7, 0}} {
			testenv.Near(t, "a corner's error", math.Hypot(regions[0].Points[i][0]-want[0], regions[0].Points[i][1]-want[1]), 0.0, 1e-9)
		}
	}
	if o := cr("region", "four-users", "--set", "user.s3.arrival_rate=0.9", "--json").want(t, exitDone, "empty"); !strings.Contains(o.stdout, `"points":[]`) {
		t.Error(o.stdout)
	}
}

func TestPaperWritesThreeFigures(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "figures")
	cr("paper", dir).want(t, exitDone)
	if files := testenv.Must(filepath.Glob(filepath.Join(dir, "fig[123].*"))); len(files) != 6 {
		t.Error(files)
	}
}
