package main

import (
	"cmp"
	"errors"
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"crnode/hw"
	"crnode/internal/host/doctor"
	"crnode/internal/network/analysis"
	"crnode/radio/sdr"
	"crnode/unit"
)

type doctorFlags struct {
	scenarioFlags
	band           sdr.Band
	rate           unit.Hertz
	tau, listen    time.Duration
	scenario, save string
	asJSON         bool
}

type diagnosis struct {
	doctor.Host
	Device *doctor.Device `json:"device,omitempty"`
}

func doctorCommand() *cobra.Command {
	f := doctorFlags{band: sdr.Band{Frequency: 868.3 * unit.MHz, Width: 200 * unit.KHz}, tau: time.Millisecond, listen: 2 * time.Second}
	cmd := &cobra.Command{
		Use:     "doctor [SOURCE]",
		Short:   "List libraries and devices, or measure a device and recommend a slot",
		Example: "  cr-node doctor\n  cr-node doctor rtlsdr://0 --scenario lab.toml --save dongle.json",
		Args:    arguments(0, 1),
		RunE:    f.examine,
	}
	jsonFlag(cmd, &f.asJSON)
	hertzFlag(cmd, &f.band.Frequency, "frequency", "the band to measure (default 868.3MHz)")
	hertzFlag(cmd, &f.band.Width, "bandwidth", "its width (default 200kHz)")
	hertzFlag(cmd, &f.rate, "sample-rate", "the device's sample rate (default: the lowest that serves)")
	parsedFlag(cmd, &f.tau, "tau", "duration", positive(unit.ParseDuration), "the length of a window (default 1ms)")
	parsedFlag(cmd, &f.listen, "duration", "duration", positive(unit.ParseDuration), "how long to listen to each band (default 2s)")
	cmd.Flags().StringVar(&f.scenario, "scenario", "", "measure the bands of this `scenario`, and refuse it if the device cannot keep it")
	cmd.Flags().StringVar(&f.save, "save", "", "save the calibration to this `file`, for node --calibration; the bands must be quiet")
	for _, name := range []string{"frequency", "bandwidth", "sample-rate", "tau"} {
		cmd.MarkFlagsMutuallyExclusive("scenario", name)
	}
	return cmd
}

func (f *doctorFlags) examine(cmd *cobra.Command, args []string) error {
	if len(args) == 0 && f.scenario+f.save != "" {
		return errors.New("--scenario and --save need a SOURCE to measure, like rtlsdr://0")
	}
	layout, err := sdr.NewLayout([]sdr.Band{f.band}, f.rate)
	var networks []*analysis.Network
	f.radio = (analysis.IQRadio{})
	if f.scenario != "" {
		if networks, err = f.study(cmd, f.scenario); err == nil {
			layout, f.tau = networks[0].Radio.(analysis.IQRadio).Layout, networks[0].Slot.Sensing
		}
	}
	if err != nil {
		return err
	}
	d := diagnosis{Host: doctor.Examine(len(args) == 0)}
	if len(args) > 0 {
		if d.Device, err = doctor.Measure(args[0], layout, f.tau, f.listen, d.TimerJitter); errors.Is(err, hw.ErrAddress) {
			return err
		}
	}
	if err = errors.Join(failed(err), show(cmd, f.asJSON, d, describeDiagnosis)); err != nil || d.Device == nil {
		return err
	}
	if f.save != "" {
		err = d.Device.Save(f.save)
	}
	if networks != nil {
		err = errors.Join(err, d.Device.Check(networks[0].Slot, layout, networks[0].Scenario.Radio.Retune))
	}
	return err
}

func describeDiagnosis(p *page, d diagnosis) {
	const fine = 10 * time.Microsecond
	for _, l := range d.Libraries {
		if l.Problem != "" {
			p.row(l.Name, l.Problem)
			continue
		}
		p.row(l.Name, fmt.Sprintf("%s, %d devices", l.File, len(l.Devices)))
		for _, device := range l.Devices {
			p.row("", device)
		}
	}
	for _, problem := range d.Problems {
		p.row("problem", problem)
	}
	p.row("timer", fmt.Sprintf("wakes up to %v late (99th percentile)", d.TimerJitter.Round(fine)))
	m := d.Device
	if m == nil {
		return
	}
	p.row("device", fmt.Sprintf("%s at %v", m.Source, m.Rate))
	p.row("sample loss", fmt.Sprintf("%d gaps, %v in %v", m.Gaps, m.Lost.Round(fine), m.Observed.Round(100*time.Millisecond)))
	p.row("latency", m.Latency.Round(fine).String())
	if m.Retune > 0 {
		p.row("retune", m.Retune.String())
	}
	for _, floor := range m.Floors {
		p.row("noise floor", fmt.Sprintf("%.1f dBFS in %v at %v; it varies like %.0f samples", dbfs(floor.Power), floor.Bandwidth, floor.Frequency, floor.Samples))
	}
	for _, warning := range m.Warnings {
		p.row("warning", warning)
	}
	p.linef("\nRecommended:\n[slot]\nduration = %q\nsensing = %q\nguard = %q", m.Slot, m.Sensing, m.Guard)
	p.linef("[radio]\nlatency = %q\nretune = %q", m.Latency.Round(time.Millisecond), cmp.Or(m.Retune, hw.Settling))
}
