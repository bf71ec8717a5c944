package cli

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"crnode/test/testenv"
)

func TestAPlanOfPlacesHasItsPathsAndItsMap(t *testing.T) {
	picture := filepath.Join(t.TempDir(), "map.svg")
	r := decode[struct {
		Headroom     float64     `json:"headroom"`
		WithoutReuse float64     `json:"without_reuse"`
		Gain         float64     `json:"reuse_gain"`
		MeanSNR      [][]float64 `json:"mean_snr_db"`
		Miss         [][]float64 `json:"missed_detection"`
	}](t, cr("plan", "town", "--json", "--plot", picture).want(t, exitDone))
	if len(r.MeanSNR) != 2 || len(r.Miss[1]) != 8 || r.Gain < 1.5 {
		t.Errorf("%+v", r)
	}
	// The mill sends 10 dBm over 269 m.
	testenv.Near(t, "the SNR", r.MeanSNR[0][0], 10-31.22-80.20+118, 0.01)
	testenv.Near(t, "the gain", r.Gain, r.Headroom/r.WithoutReuse, 1e-12)
	for _, text := range []string{">bakery<", "500 m", "misses the primary"} {
		if !strings.Contains(string(testenv.Must(os.ReadFile(picture))), text) {
			t.Errorf("the map lacks %q", text)
		}
	}
}

func TestARecordOfPlacesRunsAgainAndHasItsMap(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "run")
	first := cr("sim", "town", "--slots", "500", "--set", "propagation.shadowing_db=2", "--json", "--out", dir).want(t, exitDone)
	again := cr("sim", filepath.Join(dir, "scenario.toml"), "--slots", "500", "--json").want(t, exitDone)
	if _, want, _ := strings.Cut(first.stdout, `"policy"`); !strings.HasSuffix(again.stdout, want) {
		t.Errorf("%s\nis run again as\n%s", first.stdout, again.stdout)
	}
	cr("report", dir).want(t, exitDone)
	if !strings.Contains(string(testenv.Must(os.ReadFile(filepath.Join(dir, "report.html")))), "The map at slot 0") {
		t.Error("the report has no map")
	}
}
