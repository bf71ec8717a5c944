package testenv

import (
	"testing"

	"crnode/sensing"
	"crnode/unit"
)

// Extensions are the reference's answers for the paper's future work, and for cooperative sensing.
type Extensions struct {
	Future struct {
		OneBand   float64 `json:"paper_one_band"`
		Rounds    Formula `json:"three_sensing_rounds"`
		Priority  Formula `json:"low_priority_rate"`
		Capture   Formula `json:"capture_two_senders_each"`
		Staggered Formula `json:"four_start_times_three_senders"`
	}
	Cooperative Cooperative
}

// Formula is an answer in closed form.
type Formula struct{ Formula float64 }

// Cooperative is a team of faded sensors under each rule.
type Cooperative struct {
	Samples    float64
	SNR        unit.Decibel `json:"mean_snr_db"`
	Sensors    int
	FalseAlarm float64 `json:"network_false_alarm"`
	Gaussian   []Rule
	Envelope   []Rule `json:"constant-envelope"`
}

// Rule is a way to fuse. Its threshold is on energy.
type Rule struct {
	Rule                 string
	Threshold, Detection float64
}

// BySignal has the rules for each kind.
func (c Cooperative) BySignal() map[sensing.Signal][]Rule {
	return map[sensing.Signal][]Rule{sensing.Gaussian: c.Gaussian, sensing.ConstantEnvelope: c.Envelope}
}

// Models reads them.
func Models(t testing.TB) Extensions { return Reference[Extensions](t, "models.json") }
