package cli

import (
	"encoding/json"
	"errors"
	"io"
	"log/slog"
	"os"
	"sync"

	"github.com/spf13/cobra"
)

func jsonFlag(cmd *cobra.Command, asJSON *bool) {
	cmd.Flags().BoolVar(asJSON, "json", false, "print JSON in place of a table")
}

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
	_, err := io.WriteString(cmd.OutOrStdout(), p.layOut(widthOf(cmd.OutOrStdout())))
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

// saying is held by whoever writes a line. Plans and progress come from goroutines of their own.
var saying sync.Mutex

// say writes a line for the user to stderr, or with --log-json logs it.
func say(cmd *cobra.Command, level slog.Level, text string) {
	saying.Lock()
	defer saying.Unlock()
	if logsJSON(cmd) {
		logger(cmd).Log(cmd.Context(), level, text)
		return
	}
	cmd.PrintErrln(map[slog.Level]string{slog.LevelWarn: "warning: ", slog.LevelError: "cr-node: "}[level] + text)
}

// warner returns a function that prints each warning once.
func warner(cmd *cobra.Command) func(string) {
	var seen sync.Map
	return func(warning string) {
		if _, again := seen.LoadOrStore(warning, true); !again {
			say(cmd, slog.LevelWarn, warning)
		}
	}
}

// save creates a file, and has a function write it.
func save(path string, write func(io.Writer) error) error {
	file, err := os.Create(path)
	if err != nil {
		return failed(err)
	}
	return failed(errors.Join(write(file), file.Close()))
}
