package cli

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"

	"crnode/internal/view/course"
)

// Manual is the folder docs. Only the module's top package can embed it, so that sets this before [Main].
var Manual fs.FS

func labsCommand() *cobra.Command {
	var variant int
	cmd := &cobra.Command{
		Use:   "labs [FOLDER]",
		Short: "Put the tutorial, the labs and the manual into a folder",
		Long: "Put the tutorial and the labs into a new folder, labs unless you name another. Each is a page and a Jupyter\n" +
			"notebook, with its files. The manual goes beside them.",
		Args: arguments(0, 1),
		RunE: func(cmd *cobra.Command, args []string) error {
			if variant < 0 || variant > int(course.LastVariant) {
				return fmt.Errorf("--variant is from 0 to %d, not %d: ask your instructor for yours", course.LastVariant, variant)
			}
			return writeLabs(cmd, append(args, "labs")[0], course.Variant(variant))
		},
	}
	cmd.Flags().IntVar(&variant, "variant", 0, "the `number` that gives a student networks of their own")
	return cmd
}

func writeLabs(cmd *cobra.Command, dir string, variant course.Variant) error {
	if entries, err := os.ReadDir(dir); len(entries) > 0 {
		return fmt.Errorf("%s is not empty, and your work is never overwritten: choose another folder", dir)
	} else if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	files, err := course.Files(Manual, variant)
	for name, data := range files {
		if path := filepath.Join(dir, filepath.FromSlash(name)); err == nil {
			err = errors.Join(os.MkdirAll(filepath.Dir(path), 0o777), os.WriteFile(path, data, 0o666))
		}
	}
	if err == nil {
		cmd.PrintErrf("wrote variant %d; begin with %s\n", variant, filepath.Join(dir, "README.md"))
	}
	return failed(err)
}
