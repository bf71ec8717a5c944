package cli

import (
	"bufio"
	"fmt"
	"os"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"crnode/internal/network/analysis"
	"crnode/internal/offline/scan"
	"crnode/internal/view/figure"
)

// windowPrinter prints a line for each window, or for a device on a terminal a level meter.
type windowPrinter struct {
	*bufio.Writer
	asJSON        bool
	windows, busy int
	plot          *figure.Spectrogram // or nil

	meter   *progress // set for a device
	lines   bool      // the lines are wanted even so
	shown   time.Time
	loudest scan.Window // since then
}

func (p *windowPrinter) watch(cmd *cobra.Command) {
	file, isFile := cmd.OutOrStdout().(*os.File)
	p.meter, p.lines = newProgress(cmd), p.asJSON || !isFile || !term.IsTerminal(int(file.Fd()))
}

func (p *windowPrinter) print(w scan.Window) (err error) {
	verdict := "free"
	p.windows++
	if w.Busy() {
		verdict = "busy"
		p.busy++
	}
	if p.plot != nil {
		p.plot.AddVerdict(w.StartSeconds, w.Decision)
	}
	power, threshold := analysis.Number(dbfs(w.Power)), analysis.Number(dbfs(w.Threshold))
	switch {
	case p.asJSON:
		_, err = fmt.Fprintf(p, `{"start_s":%.12g,"power_dbfs":%s,"threshold_dbfs":%s,"busy":%t}`+"\n",
			w.StartSeconds, orNull(power), orNull(threshold), w.Busy())
	case p.meter == nil || p.lines:
		if p.windows == 1 {
			_, _ = p.WriteString("   start_s  power_dbfs  threshold_dbfs  band\n") // an error stays in the writer
		}
		_, err = fmt.Fprintf(p, "%10.6f  %10s  %14s  %s\n", w.StartSeconds, power.Text(2), threshold.Text(2), verdict)
	}
	if p.meter != nil && err == nil {
		err = p.level(w)
	}
	return failed(err)
}

func orNull(level analysis.Number) string {
	if !level.Exists() {
		return "null"
	}
	return strconv.FormatFloat(float64(level), 'g', 8, 64)
}

// level shows the loudest window of each tenth of a second, on a scale with the threshold as a bar.
func (p *windowPrinter) level(w scan.Window) error {
	const width, below = 40, 10 // decibels
	if w.Power > p.loudest.Power {
		p.loudest = w
	}
	if time.Since(p.shown) < time.Second/10 {
		return nil
	}
	full := 0
	if over := dbfs(p.loudest.Power) - dbfs(w.Threshold); over > -below {
		full = int(min(width, over+below))
	}
	scale := strings.Repeat("#", full) + strings.Repeat(" ", width-full)
	p.meter.update(0, 0, fmt.Sprintf("[%s|%s] %5.1f dBFS, busy %.1f%% so far",
		scale[:below], scale[below:], dbfs(p.loudest.Power), 100*float64(p.busy)/float64(p.windows)))
	p.shown, p.loudest = time.Now(), scan.Window{}
	return p.Flush()
}
