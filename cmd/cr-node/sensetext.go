package main

import (
	"bufio"
	"fmt"
	"os"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"crnode/internal/offline/scan"
)

// windowPrinter prints a line for each window, or for a device on a terminal a level meter.
type windowPrinter struct {
	*bufio.Writer
	asJSON        bool
	windows, busy int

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
	switch {
	case p.asJSON:
		_, err = fmt.Fprintf(p, `{"start_s":%.12g,"power_dbfs":%.8g,"threshold_dbfs":%.8g,"busy":%t}`+"\n", w.StartSeconds, dbfs(w.Power), dbfs(w.Threshold), w.Busy())
	case p.meter == nil || p.lines:
		if p.windows == 1 {
			_, _ = p.WriteString("   start_s  power_dbfs  threshold_dbfs  band\n") // an error stays in the writer
		}
		_, err = fmt.Fprintf(p, "%10.6f  %10.2f  %14.2f  %s\n", w.StartSeconds, dbfs(w.Power), dbfs(w.Threshold), verdict)
	}
	if p.meter != nil && err == nil {
		err = p.level(w)
	}
	return failed(err)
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
	full := int(max(0, min(width, dbfs(p.loudest.Power)-dbfs(w.Threshold)+below)))
	scale := strings.Repeat("#", full) + strings.Repeat(" ", width-full)
	p.meter.update(0, 0, fmt.Sprintf("[%s|%s] %5.1f dBFS, busy %.1f%% so far", scale[:below], scale[below:], dbfs(p.loudest.Power), 100*float64(p.busy)/float64(p.windows)))
	p.shown, p.loudest = time.Now(), scan.Window{}
	return p.Flush()
}
