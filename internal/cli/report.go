package cli

import (
	"bytes"
	"cmp"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"

	"crnode/internal/view/record"
	"crnode/internal/view/report"
)

func reportCommand() *cobra.Command {
	var out string
	cmd := &cobra.Command{
		Use:   "report DIR",
		Short: "Make one self-contained HTML page of a run that --out recorded",
		Args:  arguments(1, 1),
		RunE: func(cmd *cobra.Command, args []string) error {
			r, err := record.Open(args[0])
			if err != nil {
				return err
			}
			if !r.Summary.Complete {
				warner(cmd)("the run has not finished, so the page shows what was written")
			}
			var page bytes.Buffer
			if err := report.Write(&page, r); err != nil {
				return err
			}
			out = cmp.Or(out, filepath.Join(args[0], "report.html"))
			if err := os.WriteFile(out, page.Bytes(), 0o666); err != nil {
				return failed(err)
			}
			cmd.Println(out)
			return nil
		},
	}
	cmd.Flags().StringVar(&out, "out", "", "the page's `file` (default: report.html in DIR)")
	return cmd
}
