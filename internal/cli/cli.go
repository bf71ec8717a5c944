// Package cli is the command line: flags in, text out. Each command has a file.
package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"

	"crnode/internal/version"
	"crnode/internal/wire/control"
)

// The exit statuses.
const (
	exitDone = iota
	exitFailed
	exitBadInput
	exitOverloaded
)

// exitError is an error that is not the input's fault, as all others are.
type exitError struct {
	error
	status int
}

func (e exitError) Unwrap() error { return e.error }

// failed marks an error as one that came while running.
func failed(err error) error {
	if err == nil {
		return nil
	}
	return exitError{err, exitFailed}
}

// Main runs the command that the process's arguments name, and ends the process.
func Main() {
	os.Exit(execute(context.Background(), os.Args[1:], os.Stdout, os.Stderr))
}

// argumentsKey finds the command line in a command's context.
type argumentsKey struct{}

func commandLine(cmd *cobra.Command) []string {
	args, _ := cmd.Context().Value(argumentsKey{}).([]string)
	return args
}

func execute(ctx context.Context, args []string, stdout, stderr io.Writer) int {
	root := &cobra.Command{
		Use:           "cr-node",
		Short:         "Plan, simulate and run secondary radios that share licensed bands",
		Long:          "Plan, simulate and run secondary radios that share licensed bands.\n\n" + exampleList(),
		SilenceErrors: true, SilenceUsage: true, Version: version.String(),
	}
	addCommands(root)
	root.SetFlagErrorFunc(func(cmd *cobra.Command, err error) error {
		return fmt.Errorf("%w; see `%s --help`", err, cmd.CommandPath())
	})
	root.SetArgs(args)
	root.SetOut(stdout)
	root.SetErr(stderr)
	fitHelp(root)
	cmd, err := root.ExecuteContextC(context.WithValue(ctx, argumentsKey{}, args))
	if err == nil {
		return exitDone
	}
	say(cmd, slog.LevelError, err.Error())
	if exit := (exitError{}); errors.As(err, &exit) {
		return exit.status
	}
	// A supervisor gives up on bad input, so what may pass by itself must not look like that.
	if control.Passing(err) {
		return exitFailed
	}
	return exitBadInput
}

// interruptible returns a context that the first Ctrl-C ends, for a command that has something to
// finish. A second one kills the process.
func interruptible(cmd *cobra.Command) (context.Context, context.CancelFunc) {
	ctx, stop := signal.NotifyContext(cmd.Context(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop)
	return ctx, stop
}
