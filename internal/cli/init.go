package cli

import (
	"errors"
	"fmt"
	"io/fs"
	"os"

	"github.com/spf13/cobra"

	"crnode/internal/network/scenario"
)

func initCommand() *cobra.Command {
	var from string
	cmd := &cobra.Command{
		Use:   "init [FILE]",
		Short: "Write a commented scenario to start from",
		Long:  "Write a commented scenario to start from: to scenario.toml, to FILE, or with - to standard output.",
		Args:  arguments(0, 1),
		RunE: func(cmd *cobra.Command, args []string) error {
			source, err := scenario.Example(from)
			if err != nil {
				return fmt.Errorf("--from: %w", err)
			}
			path := append(args, "scenario.toml")[0]
			if path == "-" {
				_, err := cmd.OutOrStdout().Write(source.Text)
				return failed(err)
			}
			return writeNew(cmd, path, source.Text)
		},
	}
	cmd.Flags().StringVar(&from, "from", "starter", "the built-in `example` to copy")
	return cmd
}

// writeNew writes a scenario to a file that is not there yet, and says what to try.
func writeNew(cmd *cobra.Command, path string, text []byte) error {
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if errors.Is(err, fs.ErrExist) {
		return fmt.Errorf("%s exists already: choose another name", path)
	} else if err != nil {
		return err
	}
	_, err = file.Write(text)
	if err = errors.Join(err, file.Close()); err == nil {
		cmd.PrintErrf("wrote %s; try: cr-node plan %[1]s\n", path)
	}
	return failed(err)
}
