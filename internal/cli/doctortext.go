package cli

import (
	"cmp"
	"fmt"
	"strings"
	"time"

	"crnode/hw"
	"crnode/internal/host/doctor"
)

// measuredTo is how finely a device's times are shown.
const measuredTo = 10 * time.Microsecond

func describeDiagnosis(p *page, d diagnosis) {
	for _, l := range d.Libraries {
		if l.Problem != "" {
			p.row(l.Name, l.Problem)
			continue
		}
		p.row(l.Name, fmt.Sprintf("%s, %d devices", l.File, len(l.Devices)))
		for _, device := range l.Devices {
			p.row("", device)
		}
		if len(l.NotAsked) > 0 {
			p.row("", "not asked, since they search the network: "+strings.Join(l.NotAsked, ", ")+"; --network asks them")
		}
	}
	for _, radio := range d.USB {
		p.row("on USB", radio)
	}
	for _, problem := range d.Problems {
		p.row("problem", problem)
	}
	p.row("timer", fmt.Sprintf("wakes up to %v late (99th percentile)", d.TimerJitter.Round(measuredTo)))
	if d.Device != nil {
		describeDevice(p, d.Device)
	}
	if len(d.Next) > 0 {
		p.linef("\nType next:\n%s", strings.Join(d.Next, "\n"))
	}
}

func describeDevice(p *page, m *doctor.Device) {
	p.row("device", fmt.Sprintf("%s at %v", m.Source, m.Rate))
	if m.Antenna.Port != "" {
		p.row("antenna port", m.Antenna.String())
	}
	p.row("sample loss", fmt.Sprintf("%d gaps, %v in %v", m.Gaps, m.Lost.Round(measuredTo), m.Observed.Round(100*time.Millisecond)))
	p.row("latency", m.Latency.Round(measuredTo).String())
	if m.Retune > 0 {
		p.row("retune", m.Retune.String())
	}
	for _, floor := range m.Floors {
		p.row("noise floor", fmt.Sprintf("%.1f dBFS in %v at %v, with %.0f effective samples",
			dbfs(floor.Power), floor.Bandwidth, floor.Frequency, floor.Samples))
	}
	if t := m.Sender; t != nil {
		since := "they were written"
		if t.Timed {
			since = "their times"
		}
		p.row("transmitter", fmt.Sprintf("%s at %v; %d of %d bursts heard", t.Sink, t.Rate, t.Heard, t.Sent))
		if t.Antenna.Port != "" {
			p.row("its antenna port", t.Antenna.String())
		}
		p.row("aired", fmt.Sprintf("%v to %v after %s", t.Seen.Least.Round(measuredTo), t.Seen.Most.Round(measuredTo), since))
		p.row("heard at", fmt.Sprintf("%v %+.0f Hz (%+.2f ppm)", t.Frequency, float64(t.Offset), t.PPM()))
	}
	for _, warning := range m.Warnings {
		p.row("warning", warning)
	}
	p.linef("\nRecommended:\n[slot]\nduration = %q\nsensing = %q\nguard = %q", m.Slot, m.Sensing, m.Guard)
	p.linef("[radio]\nlatency = %q\nretune = %q", m.BestLatency.Round(time.Millisecond), cmp.Or(m.Retune, hw.Settling))
	if m.BestRate != m.Rate {
		p.linef("sample_rate = %q", m.BestRate)
	}
}
