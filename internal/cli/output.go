package cli

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"log/slog"
	"os"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/spf13/cobra"
	"golang.org/x/term"
)

func jsonFlag(cmd *cobra.Command, asJSON *bool) {
	cmd.Flags().BoolVar(asJSON, "json", false, "print JSON in place of a table")
}

// page is text in which tabs part the columns of tables.
type page struct{ bytes.Buffer }

func (p *page) linef(format string, args ...any) { p.row(fmt.Sprintf(format, args...)) }
func (p *page) row(cells ...string)              { p.WriteString(strings.Join(cells, "\t") + "\n") }

// show prints a result as JSON, or as the page that describe writes.
func show[T any](cmd *cobra.Command, asJSON bool, result T, describe func(*page, T)) error {
	if asJSON {
		encoder := json.NewEncoder(cmd.OutOrStdout())
		encoder.SetEscapeHTML(false)
		return failed(encoder.Encode(result))
	}
	var p page
	describe(&p, result)
	// One write keeps a table whole on a terminal that other processes share.
	var laidOut bytes.Buffer
	table := tabwriter.NewWriter(&laidOut, 0, 0, 2, ' ', 0)
	_, _ = p.WriteTo(table)
	_ = table.Flush()
	_, err := laidOut.WriteTo(cmd.OutOrStdout())
	return failed(err)
}

func logFlag(cmd *cobra.Command) {
	cmd.Flags().Bool("log-json", false, "write all of standard error as lines of JSON")
}

func logsJSON(cmd *cobra.Command) bool {
	on, _ := cmd.Flags().GetBool("log-json")
	return on
}

func logger(cmd *cobra.Command) *slog.Logger {
	if logsJSON(cmd) {
		return slog.New(slog.NewJSONHandler(cmd.ErrOrStderr(), nil))
	}
	return slog.New(slog.NewTextHandler(cmd.ErrOrStderr(), nil))
}

// say writes a line for the user to stderr, or with --log-json logs it.
func say(cmd *cobra.Command, level slog.Level, text string) {
	if logsJSON(cmd) {
		logger(cmd).Log(cmd.Context(), level, text)
		return
	}
	cmd.PrintErrln(map[slog.Level]string{slog.LevelWarn: "warning: ", slog.LevelError: "cr-node: "}[level] + text)
}

// warner returns a function that prints each warning once.
func warner(cmd *cobra.Command) func(string) {
	seen := map[string]bool{}
	return func(warning string) {
		if !seen[warning] {
			seen[warning] = true
			say(cmd, slog.LevelWarn, warning)
		}
	}
}

// save writes a file whole.
func save(path string, write func(io.Writer) error) error {
	var file bytes.Buffer
	if err := write(&file); err != nil {
		return failed(err)
	}
	return failed(os.WriteFile(path, file.Bytes(), 0o666))
}

// progress is a status line on stderr: redrawn on a terminal, and in a log a new line ever more rarely.
type progress struct {
	cmd          *cobra.Command
	width        int // of the terminal, or 0
	began, shown time.Time
	drawn        int // the length of the line on the terminal
}

func newProgress(cmd *cobra.Command) *progress {
	p := &progress{cmd: cmd, began: time.Now(), shown: time.Now()}
	if file, ok := cmd.ErrOrStderr().(*os.File); ok && !logsJSON(cmd) {
		p.width, _, _ = term.GetSize(int(file.Fd()))
	}
	return p
}

// update shows a bar, unless the total is zero, and then the text.
func (p *progress) update(done, total int64, text string) {
	const barWidth, logEvery = 20, 4 * time.Second
	if total > 0 {
		full := int(barWidth * float64(done) / float64(total))
		text = fmt.Sprintf("[%s%s] %3.0f%%  %s", strings.Repeat("#", full), strings.Repeat("-", barWidth-full), 100*float64(done)/float64(total), text)
	}
	switch {
	case p.width > 0:
		text = text[:min(len(text), p.width-1)]
		// The cursor is left at the start, so that a line of the log replaces the bar.
		p.cmd.PrintErrf("\r%-*s\r", p.drawn, text)
		p.drawn = len(text)
	case time.Since(p.shown) >= max(logEvery, time.Since(p.began)/10):
		say(p.cmd, slog.LevelInfo, text)
		p.shown = time.Now()
	}
}

func (p *progress) clear() {
	if p.drawn > 0 {
		p.cmd.PrintErrf("\r%*s\r", p.drawn+len("^C"), "")
	}
}
