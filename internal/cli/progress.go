package cli

import (
	"fmt"
	"log/slog"
	"os"
	"strings"
	"sync"
	"time"

	"github.com/spf13/cobra"
	"golang.org/x/term"
)

// patience is how long a command may work in silence.
const patience = 2 * time.Second

// progress is a status line on stderr: redrawn on a terminal, and in a log a new line ever more rarely.
type progress struct {
	cmd         *cobra.Command
	width       int       // of the terminal, or 0
	began, next time.Time // next is when the log is due a line
	drawn       int       // the length of the line on the terminal
}

func newProgress(cmd *cobra.Command) *progress {
	p := &progress{cmd: cmd, began: time.Now(), next: time.Now().Add(patience)}
	if file, ok := cmd.ErrOrStderr().(*os.File); ok && !logsJSON(cmd) {
		p.width, _, _ = term.GetSize(int(file.Fd()))
	}
	return p
}

// update shows a bar, unless the total is zero, and then the text.
func (p *progress) update(done, total int64, text string) {
	const barWidth, logEvery = 10, 4 * time.Second
	if total > 0 {
		full := int(barWidth * float64(done) / float64(total))
		text = fmt.Sprintf("[%s%s] %3.0f%%  %s", strings.Repeat("#", full), strings.Repeat("-", barWidth-full),
			100*float64(done)/float64(total), text)
	}
	switch {
	case p.width > 0:
		text = text[:min(len(text), p.width-1)]
		// The cursor is left at the start, so that a line of the log replaces the bar.
		p.cmd.PrintErrf("\r%-*s\r", p.drawn, text)
		p.drawn = len(text)
	case time.Now().After(p.next):
		say(p.cmd, slog.LevelInfo, text)
		p.next = time.Now().Add(max(logEvery, time.Since(p.began)/10))
	}
}

func (p *progress) clear() {
	if p.drawn > 0 {
		p.cmd.PrintErrf("\r%*s\r", p.drawn+len("^C"), "")
	}
}

// working says what a command is doing and for how long, if that takes a while and has no steps to count.
func working(cmd *cobra.Command, what string) (stop func()) {
	bar, stopped := newProgress(cmd), make(chan struct{})
	var showing sync.WaitGroup
	showing.Go(func() {
		defer bar.clear()
		for wait := patience; ; wait = time.Second {
			select {
			case <-stopped:
				return
			case <-time.After(wait):
				bar.update(0, 0, fmt.Sprintf("%s, for %v so far", what, time.Since(bar.began).Round(time.Second)))
			}
		}
	})
	return sync.OnceFunc(func() {
		close(stopped)
		showing.Wait()
	})
}
