package cli

import (
	"bufio"
	"cmp"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"crnode/hw"
	"crnode/internal/network/scenario"
	"crnode/internal/offline/scan"
	"crnode/internal/view/figure"
	"crnode/radio/iq"
	"crnode/radio/sdr"
	"crnode/sensing"
	"crnode/unit"
)

type senseFlags struct {
	options                 scan.Options
	live                    scan.Live
	calibration, save, plot string
	asJSON                  bool
}

func senseCommand() *cobra.Command {
	var flags senseFlags
	cmd := &cobra.Command{
		Use:   "sense SOURCE --tau D",
		Short: "Call a band busy or free, window by window",
		Long: "Call a band busy or free, window by window. SOURCE is a SigMF, WAV, NumPy or raw recording, which may\n" +
			"be packed, - for standard input, or a device: rtlsdr://0, rtltcp://HOST:PORT, pluto:// or soapy://driver=NAME. A device\n" +
			"shows a level meter on a terminal. The noise floor is learned from the samples, or taken from a calibration.",
		Example: "  cr-node sense meters_868.95M_1600k.cu8 --tau 1ms --bandwidth 200kHz",
		Args:    arguments(1, 1),
		RunE:    func(cmd *cobra.Command, args []string) error { return flags.sense(cmd, args[0]) },
	}
	parsedFlag(cmd, &flags.options.Window, "tau", "duration", positive(unit.ParseDuration), "the length of a window, like 1ms")
	hertzFlag(cmd, &flags.options.Frequency, "frequency", "the band's centre (default: the capture's)")
	hertzFlag(cmd, &flags.options.Bandwidth, "bandwidth", "the band's width (default: the whole capture)")
	recordingFlags(cmd, &flags.options.Given)
	cmd.Flags().Float64Var(&flags.options.FalseAlarm, "false-alarm", scenario.DefaultFalseAlarm,
		"the `probability` that noise alone is called busy")
	cmd.Flags().StringVar(&flags.calibration, "calibration", "", "take the noise floor from this `file`")
	cmd.Flags().StringVar(&flags.save, "save-calibration", "", "take the recording for quiet, and save its floor to this `file`")
	parsedFlag(cmd, &flags.live.Length, "duration", "duration", positive(unit.ParseDuration),
		"how long to listen to a device (default: until Ctrl-C)")
	cmd.Flags().StringVar(&flags.live.Record, "record", "", "save a device's samples to this new `file`, like site.sigmf-meta")
	cmd.MarkFlagsMutuallyExclusive("calibration", "save-calibration")
	jsonFlag(cmd, &flags.asJSON)
	plotFlag(cmd, &flags.plot, "a spectrogram, with the power, the threshold and the verdicts under it,")
	return cmd
}

func recordingFlags(cmd *cobra.Command, given *iq.Info) {
	hertzFlag(cmd, &given.Rate, "sample-rate", "the recording's sample rate, if the file does not give it")
	hertzFlag(cmd, &given.Center, "center", "the recording's centre frequency, if the file does not give it")
	parsedFlag(cmd, &given.Format, "format", "name", iq.ParseFormat, "cu8, cs8, cs16 or cf32, if the file does not give it")
}

// withFlagHint names the flag that supplies what a recording lacks.
func withFlagHint(err error) error {
	for cause, flag := range map[error]string{scan.ErrUnknownRate: "--sample-rate", scan.ErrUnknownCenter: "--center", iq.ErrUnknownFormat: "--format"} {
		if errors.Is(err, cause) {
			return fmt.Errorf("%w; give %s", err, flag)
		}
	}
	return err
}

// dbfs is a power's level; silence reads −200 dBFS.
func dbfs(power float64) float64 { return float64(unit.Decibels(math.Max(power, 1e-20))) }

func (f *senseFlags) sense(cmd *cobra.Command, source string) (err error) {
	switch {
	case f.options.Window == 0:
		return errors.New("--tau is missing: give the length of a window, like --tau 1ms")
	case !(f.options.FalseAlarm > 0 && f.options.FalseAlarm < 1):
		return fmt.Errorf("--false-alarm (%g) must be above 0 and below 1", f.options.FalseAlarm)
	case f.calibration != "":
		if f.options.Calibration, err = scan.LoadCalibration(f.calibration); err != nil {
			return err
		}
	}
	f.options.Warn = warner(cmd)
	f.options.Calibrating = f.save != ""
	out := &windowPrinter{Writer: bufio.NewWriter(cmd.OutOrStdout()), asJSON: f.asJSON}
	if f.plot != "" {
		out.plot = &figure.Spectrogram{Frequency: f.options.Frequency, Bandwidth: f.options.Bandwidth}
		f.options.Samples = out.plot.AddSamples
	}
	summary, err := f.scan(cmd, source, out)
	if err = errors.Join(withFlagHint(err), failed(out.Flush())); err != nil {
		return err
	}
	origin := "learned"
	if f.calibration != "" {
		origin = "calibrated"
	}
	var rate string
	if summary.RateFromName {
		rate = fmt.Sprintf("; the sample rate, %v, is from the file's name", summary.Info.Rate)
	}
	cmd.PrintErrf("%d of %d windows are busy (%.1f%%); the noise is at %.1f dBFS with %.0f effective samples, by a %s floor%s\n",
		out.busy, out.windows, 100*float64(out.busy)/float64(out.windows), dbfs(summary.Floor.Power), summary.Floor.Samples, origin, rate)
	if f.plot != "" {
		err = failed(out.plot.Save(f.plot))
	}
	if f.save != "" {
		err = errors.Join(summary.Quiet.Save(f.save), err)
	}
	return err
}

func (f *senseFlags) scan(cmd *cobra.Command, source string, out *windowPrinter) (scan.Summary, error) {
	if !hw.IsDevice(source) {
		if f.live != (scan.Live{}) {
			return scan.Summary{}, errors.New("--duration and --record are for a device, and this is a recording")
		}
		return scan.Recording(source, f.options, out.print)
	}
	if err := f.tuneLive(source); err != nil {
		return scan.Summary{}, err
	}
	ctx, stop := interruptible(cmd)
	defer stop()
	out.watch(cmd)
	defer out.meter.clear()
	summary, err := scan.Device(ctx, source, f.live, f.options, out.print)
	if hw.IsMisconfigured(err) || errors.Is(err, iq.ErrUnknownFormat) {
		return summary, err
	}
	return summary, failed(err)
}

// tuneLive picks what the flags leave open: a band sits beside the centre, clear of the DC spur.
func (f *senseFlags) tuneLive(source string) error {
	const wholeRate = 2048 * unit.KHz
	o, info := &f.options, f.options.Given
	frequency := cmp.Or(o.Frequency, info.Center)
	if frequency == 0 {
		return errors.New("a device needs to know where to listen: give --frequency")
	}
	if !hw.Tunes(source) {
		if info.Rate == 0 {
			return errors.New("a flowgraph's stream does not tell its rate: give --sample-rate")
		}
		info.Center = cmp.Or(info.Center, frequency)
	}
	if o.Bandwidth != 0 {
		layout, err := sdr.NewLayout([]sdr.Band{{Frequency: frequency, Width: o.Bandwidth, Center: info.Center}}, info.Rate)
		if err != nil {
			return err
		}
		info.Rate, info.Center = layout.Rate, layout.Bands[0].Center
	}
	info.Rate, info.Center = cmp.Or(info.Rate, wholeRate), cmp.Or(info.Center, frequency)
	if record := f.live.Record; record != "" {
		if filepath.Ext(record) == "" {
			f.live.Record += ".sigmf-meta"
		}
		if _, err := os.Stat(f.live.Record); err == nil {
			return fmt.Errorf("%s exists already: choose another name", f.live.Record)
		}
		// A dongle's samples have 8 bits, so more would only take room.
		if strings.HasPrefix(source, "rtl") && strings.Contains(f.live.Record, ".sigmf-") && info.Format == (iq.Format{}) {
			info.Format, _ = iq.ParseFormat("cu8")
		}
	}
	f.live.Info = info
	_, err := sensing.NewMeter(sensing.Band{Rate: info.Rate, Offset: frequency - info.Center, Width: o.Bandwidth, Window: o.Window})
	return err
}
