package cli

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"crnode/internal/offline/survey"
	"crnode/unit"
)

func describeSurvey(p *page, s *survey.Survey) {
	mostlyFree := 0
	for _, c := range s.Channels {
		if c.Availability >= 0.9 {
			mostlyFree++
		}
	}
	p.linef("%d of %d channels are free for at least 90%% of the time.\n", mostlyFree, len(s.Channels))
	p.row("rank", "frequency", "availability (95%)", "clear", "mean idle", "mean busy", "")
	p.keyColumns(2)
	for _, c := range s.Channels {
		p.row(fmt.Sprint(c.Rank), fmt.Sprintf("%.10gMHz", c.Frequency/unit.MHz),
			fmt.Sprintf("%.3f (%.2f-%.2f)", c.Availability, *c.AvailabilityInterval[0], *c.AvailabilityInterval[1]), fmt.Sprintf("%.3f", c.Clear),
			spellText(c.MeanIdle, c.MeanIdleInterval), spellText(c.MeanBusy, c.MeanBusyInterval), remarkOn(c))
	}
}

// spellText gives a bound where there is no mean.
func spellText(mean *float64, bounds survey.Interval) string {
	switch {
	case mean != nil:
		return roughly(*mean).String()
	case bounds[1] != nil:
		return "<" + roughly(*bounds[1]).String()
	case bounds[0] != nil && *bounds[0] > 0:
		return ">" + roughly(*bounds[0]).String()
	}
	return "-"
}

// roughly has three digits, or whole seconds.
func roughly(seconds float64) time.Duration {
	step := math.Pow(10, math.Floor(math.Log10(seconds*float64(time.Second)))-2)
	return time.Duration(seconds * float64(time.Second)).Round(min(time.Second, time.Duration(step)))
}

func remarkOn(c survey.Channel) string {
	switch {
	case c.Measured == 0:
		return "no data"
	case c.TooSlow:
		return "too slow"
	case c.TooShort:
		return "too short"
	}
	return ""
}

func (f *surveyFlags) writeScenario(cmd *cobra.Command, s *survey.Survey) error {
	best := slices.DeleteFunc(slices.Clone(s.Channels[:min(f.best, len(s.Channels))]), func(c survey.Channel) bool { return c.Clear == 0 })
	if len(best) == 0 {
		return failed(errors.New("no channel was ever free for a whole slot, so no scenario is written"))
	}
	return writeNew(cmd, f.scenario, []byte(surveyScenario(best, s, f.options)))
}

// surveyScenario has a band for each of some channels, which come best first, and users with half the load that those could carry.
func surveyScenario(channels []survey.Channel, s *survey.Survey, o survey.Options) string {
	// A packet has half a bit for each hertz and second, which QPSK at the rate 1/2 carries with room to spare.
	const bitsPerHertz, mostBits, snr = 0.5, 2048, 15
	sensing := min(o.Window, o.Slot/2)
	bits := max(1, min(mostBits, int(bitsPerHertz*float64(channels[0].Width)*(o.Slot-sensing).Seconds()))/8) * 8
	var text strings.Builder
	fmt.Fprintf(&text, "# The best channels of a survey from %v. The bands are as measured, and the users are examples.\n\n", o.Grid)
	fmt.Fprintf(&text, "[slot]\nduration = %q\nsensing = %q\npacket_bits = %d\n", o.Slot, sensing, bits)
	users, least := max(1, len(channels)-1), 1.0
	for _, c := range channels[:users] {
		least = min(least, c.Clear)
	}
	for _, c := range slices.SortedFunc(slices.Values(channels), func(a, b survey.Channel) int { return cmp.Compare(a.Frequency, b.Frequency) }) {
		frequency := fmt.Sprintf("%.12gMHz", c.Frequency/unit.MHz)
		fmt.Fprintf(&text, "\n[[band]]\nname = %q\nfrequency = %q\nbandwidth = \"%.12gkHz\"\n", strings.ReplaceAll(frequency, ".", "_"), frequency, c.Width/unit.KHz)
		fmt.Fprintf(&text, "# free for %.2f to %.2f of the time, with 95%% confidence\n%s\n",
			*c.AvailabilityInterval[0], *c.AvailabilityInterval[1], primaryOf(c, s, o.Slot))
	}
	for k := range users {
		fmt.Fprintf(&text, "\n[[user]]\nname = \"s%d\"\narrival_rate = %.2g\nsnr_db = %d\n", k+1, least/2, snr)
	}
	return text.String()
}

// primaryOf gives spells where the survey has timed them, since a real primary does not keep to our slots. Otherwise only
// the share of the slots that are free throughout is known.
func primaryOf(c survey.Channel, s *survey.Survey, slot time.Duration) string {
	if c.MeanIdle == nil || c.Spells < survey.FewSpells || c.Availability == 1 || *s.Step > 1.01*slot.Seconds() {
		return fmt.Sprintf("availability = %.4g", c.Clear)
	}
	spell := func(seconds float64) time.Duration { return max(roughly(seconds), slot/100+1) }
	return fmt.Sprintf("on_off = { mean_idle = %q, mean_busy = %q }", spell(*c.MeanIdle), spell(*c.MeanIdle*(1-c.Availability)/c.Availability))
}
