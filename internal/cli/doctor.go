package cli

import (
	"cmp"
	"errors"
	"fmt"
	"strings"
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
	band            sdr.Band
	rate            unit.Hertz
	tau, listen     time.Duration
	scenario, save  string
	sending         sendFlags
	network, asJSON bool
}

type diagnosis struct {
	doctor.Host
	Device *doctor.Device `json:"device,omitempty"`
}

func doctorCommand() *cobra.Command {
	f := doctorFlags{
		band:   sdr.Band{Frequency: 868.3 * unit.MHz, Width: 200 * unit.KHz},
		tau:    time.Millisecond,
		listen: 2 * time.Second,
	}
	cmd := &cobra.Command{
		Use:   "doctor [SOURCE]",
		Short: "List devices, or measure them and recommend a slot",
		Example: "  cr-node doctor\n  cr-node doctor rtlsdr://0 --scenario lab.toml --save dongle.json\n" +
			"  cr-node doctor rtlsdr://0 --tx soapy://driver=hackrf --transmit --allow 868MHz-868.6MHz --save host.json",
		Args: arguments(0, 1),
		RunE: f.examine,
	}
	jsonFlag(cmd, &f.asJSON)
	hertzFlag(cmd, &f.band.Frequency, "frequency", "the band to measure (default 868.3MHz)")
	hertzFlag(cmd, &f.band.Width, "bandwidth", "its width (default 200kHz)")
	hertzFlag(cmd, &f.rate, "sample-rate", "the device's sample rate (default: the lowest that serves)")
	parsedFlag(cmd, &f.tau, "tau", "duration", positive(unit.ParseDuration), "the length of a window (default 1ms)")
	parsedFlag(cmd, &f.listen, "duration", "duration", positive(unit.ParseDuration), "how long to listen to each band (default 2s)")
	cmd.Flags().StringVar(&f.scenario, "scenario", "",
		"measure the bands of this `scenario`, and refuse it if the device cannot keep it")
	cmd.Flags().StringVar(&f.save, "save", "", "save the calibration to this `file`, for node --calibration; the bands must be quiet")
	cmd.Flags().BoolVar(&f.network, "network", false,
		"also list the devices of SoapySDR modules that search the network, such as UHD's")
	f.sending.register(cmd, "a `device` with a cable to SOURCE: measure when and where its bursts air")
	for _, name := range []string{"frequency", "bandwidth", "sample-rate", "tau"} {
		cmd.MarkFlagsMutuallyExclusive("scenario", name)
	}
	return cmd
}

func (f *doctorFlags) examine(cmd *cobra.Command, args []string) error {
	if len(args) > 0 {
		return f.measure(cmd, args[0])
	}
	if f.scenario+f.save+f.sending.tx != "" {
		return errors.New("--scenario, --save and --tx need a SOURCE to measure with, like rtlsdr://0")
	}
	search := doctor.ThisHost
	if f.network {
		search = doctor.Network
	}
	return show(cmd, f.asJSON, diagnosis{Host: doctor.Examine(search)}, describeDiagnosis)
}

// order is what the flags ask to measure, and the time that their scenario allows for a retune.
func (f *doctorFlags) order(cmd *cobra.Command, source string) (o doctor.Order, retune time.Duration, err error) {
	o = doctor.Order{Source: source, Tau: f.tau, Listen: f.listen}
	if f.scenario == "" {
		o.Layout, err = sdr.NewLayout([]sdr.Band{f.band}, f.rate)
		return o, 0, err
	}
	f.radio = analysis.IQRadio{}
	networks, err := f.study(cmd, f.scenario)
	if err != nil {
		return o, 0, err
	}
	first := networks[0]
	o.Layout, o.Tau, o.Slot = first.Radio.(analysis.IQRadio).Layout, first.Slot.Sensing, &first.Slot
	return o, first.Scenario.Radio.Retune, nil
}

func (f *doctorFlags) measure(cmd *cobra.Command, source string) error {
	order, retune, err := f.order(cmd, source)
	if err = cmp.Or(f.sending.check(), err); err != nil {
		return err
	}
	devices := f.sending.rig(cmd)
	defer func() { _ = devices.Close() }()
	if f.sending.tx != "" {
		if order.Outlet, err = devices.NewOutlet(f.sending.tx, "doctor", order.Layout, func(int) bool { return true }); err != nil {
			return err
		}
	}
	d := diagnosis{Host: doctor.Examine(doctor.Nowhere)}
	order.TimerJitter = d.TimerJitter
	if d.Device, err = doctor.Measure(order); hw.IsMisconfigured(err) {
		return err
	}
	var unfit error
	if err == nil && order.Slot != nil {
		unfit = d.Device.Check(order, retune)
	}
	if err = errors.Join(failed(err), show(cmd, f.asJSON, d, describeDiagnosis)); err != nil {
		return err
	}
	if f.save != "" {
		err = d.Device.Save(f.save)
	}
	return errors.Join(err, unfit)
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
		if len(l.NotAsked) > 0 {
			p.row("", "not asked, since they search the network: "+strings.Join(l.NotAsked, ", ")+"; --network asks them")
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
		p.row("noise floor", fmt.Sprintf("%.1f dBFS in %v at %v, with %.0f effective samples",
			dbfs(floor.Power), floor.Bandwidth, floor.Frequency, floor.Samples))
	}
	if t := m.Sender; t != nil {
		since := "they were written"
		if t.Timed {
			since = "their times"
		}
		p.row("transmitter", fmt.Sprintf("%s at %v; %d of %d bursts heard", t.Sink, t.Rate, t.Heard, t.Sent))
		p.row("aired", fmt.Sprintf("%v to %v after %s", t.Seen.Least.Round(fine), t.Seen.Most.Round(fine), since))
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
