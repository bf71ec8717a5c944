package main

import (
	"bufio"
	"errors"
	"fmt"
	"math"

	"github.com/spf13/cobra"

	"crnode/internal/scan"
	"crnode/internal/scenario"
	"crnode/radio/iq"
	"crnode/sensing"
	"crnode/unit"
)

type senseFlags struct {
	options           scan.Options
	falseAlarm        float64
	calibration, save string
	asJSON            bool
}

func senseCommand() *cobra.Command {
	var flags senseFlags
	cmd := &cobra.Command{
		Use:   "sense SOURCE --tau D",
		Short: "Call a band busy or free, window by window",
		Long: "Call a band busy or free, window by window. SOURCE is a SigMF, WAV, cu8, cs8, cs16 or cf32 recording,\n" +
			"or - for standard input. The noise floor is learned from the samples, or taken from a calibration.",
		Example: "  cr-node sense meters_868.95M_1600k.cu8 --tau 1ms --bandwidth 200kHz",
		Args:    arguments(1, 1),
		RunE:    func(cmd *cobra.Command, args []string) error { return flags.sense(cmd, args[0]) },
	}
	parsedFlag(cmd, &flags.options.Window, "tau", "duration", positive(unit.ParseDuration), "the length of a window, like 1ms")
	hertzFlag(cmd, &flags.options.Frequency, "frequency", "the band's centre (default: the capture's)")
	hertzFlag(cmd, &flags.options.Bandwidth, "bandwidth", "the band's width (default: the whole capture)")
	recordingFlags(cmd, &flags.options.Given)
	cmd.Flags().Float64Var(&flags.falseAlarm, "false-alarm", scenario.DefaultFalseAlarm, "the `probability` that noise alone is called busy")
	cmd.Flags().StringVar(&flags.calibration, "calibration", "", "take the noise floor from this `file`")
	cmd.Flags().StringVar(&flags.save, "save-calibration", "", "take the recording for quiet, and save its floor to this `file`")
	cmd.MarkFlagsMutuallyExclusive("calibration", "save-calibration")
	jsonFlag(cmd, &flags.asJSON)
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
	case !(f.falseAlarm > 0 && f.falseAlarm < 1):
		return fmt.Errorf("--false-alarm (%g) must be above 0 and below 1", f.falseAlarm)
	case f.calibration != "":
		if f.options.Calibration, err = scan.LoadCalibration(f.calibration); err != nil {
			return err
		}
	}
	f.options.Warn = warner(cmd)
	f.options.Threshold = func(floor sensing.Floor) float64 { return floor.Threshold(f.falseAlarm) }
	out := bufio.NewWriter(cmd.OutOrStdout())
	var windows, busy int
	summary, err := scan.Recording(source, f.options, func(w scan.Window) (err error) {
		if w.Busy() {
			busy++
		}
		if windows++; f.asJSON {
			_, err = fmt.Fprintf(out, "{\"start_s\":%.12g,\"power_dbfs\":%.8g,\"threshold_dbfs\":%.8g,\"busy\":%t}\n", w.StartSeconds, dbfs(w.Power), dbfs(w.Threshold), w.Busy())
			return failed(err)
		}
		if windows == 1 {
			_, _ = out.WriteString("   start_s  power_dbfs  threshold_dbfs  band\n") // an error stays in the writer
		}
		_, err = fmt.Fprintf(out, "%10.6f  %10.2f  %14.2f  %s\n", w.StartSeconds, dbfs(w.Power), dbfs(w.Threshold), map[bool]string{true: "busy", false: "free"}[w.Busy()])
		return failed(err)
	})
	if err = errors.Join(withFlagHint(err), failed(out.Flush())); err != nil {
		return err
	}
	cmd.PrintErrf("%d of %d windows are busy (%.1f%%); the noise is at %.1f dBFS and varies like %.0f samples\n",
		busy, windows, 100*float64(busy)/float64(windows), dbfs(summary.Floor.Power), summary.Floor.Samples)
	if f.save == "" {
		return nil
	}
	return summary.Quiet.Save(f.save)
}
