package cli

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"crnode/hw"
	"crnode/internal/host/doctor"
	"crnode/internal/network/analysis"
	"crnode/radio/sdr"
	"crnode/unit"
)

type doctorFlags struct {
	scenarioFlags
	band                   sdr.Band
	rate                   unit.Hertz
	tau, listen            time.Duration
	scenario, save, bundle string
	sending                sendFlags
	network, asJSON        bool
}

type diagnosis = doctor.Diagnosis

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
	cmd.Flags().StringVar(&f.bundle, "bundle", "",
		"save versions, settings, measurements and a second of samples to this new zip `file`, to send with a question")
	cmd.Flags().BoolVar(&f.network, "network", false,
		"also list the devices of SoapySDR modules that search the network, such as UHD's")
	f.sending.register(cmd, "a `device` with a cable to SOURCE: measure when and where its bursts air")
	for _, name := range []string{"frequency", "bandwidth", "sample-rate", "tau"} {
		cmd.MarkFlagsMutuallyExclusive("scenario", name)
	}
	return cmd
}

func (f *doctorFlags) examine(cmd *cobra.Command, args []string) error {
	if _, err := os.Stat(f.bundle); err == nil {
		return fmt.Errorf("%s exists already: choose another name", f.bundle)
	}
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
	d := diagnosis{Host: doctor.Examine(search)}
	return errors.Join(show(cmd, f.asJSON, d, describeDiagnosis), f.saveBundle(cmd, d, doctor.Order{}, nil))
}

// saveBundle saves one if it is asked for. failure is of the measurement, or nil.
func (f *doctorFlags) saveBundle(cmd *cobra.Command, d diagnosis, o doctor.Order, failure error) error {
	if f.bundle == "" {
		return nil
	}
	b := doctor.Bundle{Diagnosis: d, Command: strings.Fields(cmd.CommandPath() + " " + o.Source)}
	cmd.Flags().Visit(func(flag *pflag.Flag) { b.Command = append(b.Command, "--"+flag.Name+"="+flag.Value.String()) })
	if failure != nil {
		b.Errors = []string{failure.Error()}
	}
	err := save(f.bundle, func(w io.Writer) error { return b.Write(cmd.Context(), w, o) })
	if err == nil {
		say(cmd, slog.LevelInfo, "saved "+f.bundle+"; any samples in it are of whatever the antenna heard")
	}
	return err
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
	search := doctor.Nowhere
	if f.bundle != "" {
		search = doctor.ThisHost
	}
	d := diagnosis{Host: doctor.Examine(search)}
	order.TimerJitter = d.TimerJitter
	d.Device, err = doctor.Measure(order)
	var unfit error
	if err == nil && order.Slot != nil {
		unfit = d.Device.Check(order, retune)
	}
	d.Next = f.next(source, d.Device)
	bundled := f.saveBundle(cmd, d, order, cmp.Or(err, unfit))
	if hw.IsMisconfigured(err) {
		return errors.Join(err, bundled)
	}
	if err = errors.Join(failed(err), show(cmd, f.asJSON, d, describeDiagnosis)); err != nil {
		return errors.Join(err, bundled)
	}
	if f.save != "" {
		err = d.Device.Save(f.save)
	}
	return errors.Join(err, unfit, bundled)
}

// next is what to type after a source has been measured, or has failed to be.
func (f *doctorFlags) next(source string, d *doctor.Device) []string {
	if strings.ContainsAny(source, "?& ") {
		source = "'" + source + "'"
	}
	switch {
	case d == nil && f.bundle == "":
		return []string{"cr-node doctor " + source + " --bundle radio.zip"}
	case d == nil || f.scenario != "":
		return nil
	}
	return []string{fmt.Sprintf("cr-node sense %s --frequency %v --bandwidth %v --sample-rate %v --tau %v",
		source, f.band.Frequency, f.band.Width, d.Rate, d.Sensing)}
}
