package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"time"

	"github.com/spf13/cobra"

	"crnode/hw"
	"crnode/internal/offline/powerlog"
	"crnode/internal/offline/survey"
	"crnode/internal/view/figure"
	"crnode/radio/iq"
	"crnode/unit"
)

type surveyFlags struct {
	options        survey.Options
	plot, scenario string
	best           int
	asJSON         bool
}

func surveyCommand() *cobra.Command {
	var flags surveyFlags
	o := &flags.options
	cmd := &cobra.Command{
		Use:   "survey SOURCE --channels LOW:HIGH:WIDTH",
		Short: "Rank a range's channels by how free they are",
		Long: "Rank a range's channels by how free they are. SOURCE is a device, which is tuned across the range; a wide\n" +
			"recording; or a log of rtl_power, rtl_power_fftw, hackrf_sweep or soapy_power. With -, standard input is a log,\n" +
			"or samples if --center is given. The noise floor is found from the source itself. Ctrl-C keeps what there is.",
		Example: "  cr-node survey rtlsdr://0 --channels 863MHz:870MHz:200kHz --scenario site.toml",
		Args:    arguments(1, 1),
		RunE:    func(cmd *cobra.Command, args []string) error { return flags.survey(cmd, args[0]) },
	}
	parsedFlag(cmd, &o.Grid, "channels", "LOW:HIGH:WIDTH", survey.ParseGrid, "the range's two edges, and each channel's width")
	duration := positive(unit.ParseDuration)
	parsedFlag(cmd, &o.Window, "tau", "duration", duration, "the length of a window (default: 1ms, or more for channels under 20kHz)")
	parsedFlag(cmd, &o.Slot, "slot", "duration", duration, "the step of stay_free and become_free, and the scenario's slot (default: 10 windows)")
	parsedFlag(cmd, &o.Length, "duration", "duration", duration, "about how long to survey with a device (default: 20s, or once across the range)")
	parsedFlag(cmd, &o.Dwell, "dwell", "duration", duration, "how long a device stays on one tuning (default: 100 slots)")
	recordingFlags(cmd, &o.Given)
	cmd.Flags().Float64Var(&o.FalseAlarm, "false-alarm", 1e-4, "the `probability` that noise alone makes a window busy")
	cmd.Flags().StringVar(&flags.scenario, "scenario", "", "write a scenario of the best channels to this new `file`")
	cmd.Flags().IntVar(&flags.best, "best", 3, "the `number` of channels in the scenario")
	jsonFlag(cmd, &flags.asJSON)
	plotFlag(cmd, &flags.plot, "a waterfall, with each channel's occupancy beside it,")
	return cmd
}

// complete checks the flags, and fills in those that depend on others.
func (f *surveyFlags) complete(source string) error {
	const leastBins, slotWindows, mostWindows, dwellSlots, usualLength = 20, 10, 1 << 16, 100, 20 * time.Second
	o := &f.options
	switch {
	case o.Grid.Count == 0:
		return errors.New("--channels is missing: give the range's edges and a channel's width, like --channels 863MHz:870MHz:200kHz")
	case !(o.FalseAlarm > 0 && o.FalseAlarm < 1):
		return fmt.Errorf("--false-alarm (%g) must be above 0 and below 1", o.FalseAlarm)
	case f.best < 1:
		return fmt.Errorf("--best (%d) must be at least 1", f.best)
	case !hw.IsDevice(source) && o.Length+o.Dwell > 0:
		return errors.New("--duration and --dwell are for a device, and this is a file")
	}
	if _, err := os.Stat(f.scenario); err == nil {
		return fmt.Errorf("%s exists already: choose another name", f.scenario)
	}
	if o.Window == 0 {
		o.Window = time.Duration(math.Ceil(leastBins/float64(o.Grid.Width/unit.KHz))) * time.Millisecond
		if o.Slot > 0 {
			o.Window = o.Slot / max(2, o.Slot/o.Window)
		}
	}
	o.Slot = cmp.Or(o.Slot, slotWindows*o.Window)
	if windows := float64(o.Slot) / float64(o.Window); windows > mostWindows || !(math.Abs(windows-math.Round(windows)) <= 0.01*windows) {
		return fmt.Errorf("--slot (%v) must be a whole number of windows of %v, and at most %d", o.Slot, o.Window, mostWindows)
	}
	o.Length, o.Dwell = cmp.Or(o.Length, usualLength), cmp.Or(o.Dwell, dwellSlots*o.Slot)
	if o.Dwell < 2*o.Slot {
		return fmt.Errorf("--dwell (%v) must be at least two slots of %v", o.Dwell, o.Slot)
	}
	if stat, err := os.Stat(filepath.Dir(f.scenario)); err != nil || !stat.IsDir() {
		return fmt.Errorf("%s: there is no folder %s", f.scenario, filepath.Dir(f.scenario))
	}
	return nil
}

func (f *surveyFlags) survey(cmd *cobra.Command, source string) error {
	if err := f.complete(source); err != nil {
		return err
	}
	ctx, stop := interruptible(cmd)
	defer stop()
	f.options.Warn = warner(cmd)
	s, err := f.measure(ctx, cmd, source)
	if s == nil {
		return err
	}
	// Whatever fails, all else is still given.
	err = errors.Join(err, show(cmd, f.asJSON, s, describeSurvey))
	if f.plot != "" {
		err = errors.Join(err, failed(figure.Waterfall{Survey: s}.Save(f.plot)))
	}
	if f.scenario != "" {
		err = errors.Join(err, f.writeScenario(cmd, s))
	}
	return err
}

func (f *surveyFlags) measure(ctx context.Context, cmd *cobra.Command, source string) (*survey.Survey, error) {
	o := f.options
	if hw.IsDevice(source) {
		bar := newProgress(cmd)
		defer bar.clear()
		o.Progress = func(done, total time.Duration, center unit.Hertz) {
			bar.update(int64(done), int64(total), fmt.Sprintf("listening around %v, with %v left", center, (total-done).Round(time.Second)))
		}
		s, err := survey.Device(ctx, source, o)
		if s == nil && hw.IsMisconfigured(err) {
			return nil, err
		}
		return s, failed(err)
	}
	defer working(cmd, "surveying")()
	// A pipe can be read only once, so there the flags must tell.
	isLog := o.Given == iq.Info{}
	if stat, err := os.Stat(source); source != "-" && (err != nil || stat.Mode().IsRegular() || stat.IsDir()) {
		isLog = survey.IsLog(source)
	}
	if !isLog {
		s, err := survey.Recording(ctx, source, o)
		return s, withFlagHint(err)
	}
	s, err := survey.Log(ctx, source, o)
	if source == "-" && errors.Is(err, powerlog.ErrNoLog) {
		err = fmt.Errorf("%w; for samples, give --center", err)
	}
	return s, err
}
