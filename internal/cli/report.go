package cli

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"

	"crnode/internal/view/record"
	"crnode/internal/view/report"
)

type reportFlags struct {
	out, cdf string
	style    styleFlags
}

func reportCommand() *cobra.Command {
	const mostRuns = 64
	var flags reportFlags
	cmd := &cobra.Command{
		Use:     "report DIR...",
		Short:   "Make one HTML page of a recorded run, or of several side by side",
		Example: "  cr-node report first\n  cr-node report lp maxweight --cdf delays.pdf --log-x --label 'lp=Linear program'",
		Args:    arguments(1, mostRuns),
		RunE:    flags.report,
	}
	cmd.Flags().StringVar(&flags.out, "out", "", "the page's `file` (default: report.html in DIR, or for several comparison.html here)")
	figureFlag(cmd, &flags.cdf, "cdf", "the distribution of the delays")
	flags.style.register(cmd)
	return cmd
}

func (f *reportFlags) report(cmd *cobra.Command, dirs []string) error {
	runs, err := openRuns(cmd, dirs)
	if err != nil {
		return err
	}
	var page bytes.Buffer
	if len(runs) == 1 {
		f.out, err = cmp.Or(f.out, filepath.Join(dirs[0], "report.html")), report.Write(&page, runs[0].Record)
	} else {
		f.out, err = cmp.Or(f.out, "comparison.html"), report.Compare(&page, runs)
	}
	if err != nil {
		return err
	}
	if err := os.WriteFile(f.out, page.Bytes(), 0o666); err != nil {
		return failed(err)
	}
	if cmd.Println(f.out); f.cdf == "" {
		return nil
	}
	chart, err := report.DelayChart(runs)
	switch {
	case err != nil:
		return err
	case len(chart.Series) == 0:
		return errors.New("--cdf: there are no delays: nothing was delivered, or the record has version 1, or its run did not end")
	case len(chart.Series) < len(runs):
		warner(cmd)(fmt.Sprintf("only %d of the %d records have delays to draw", len(chart.Series), len(runs)))
	}
	return f.style.draw(cmd, f.cdf, chart)
}

// openRuns names each after its folder, or after its whole path if two folders have one name.
func openRuns(cmd *cobra.Command, dirs []string) (runs []report.Run, _ error) {
	for i, dir := range dirs {
		r, err := record.Open(dir)
		if err != nil {
			return nil, err
		}
		if !r.Summary.Complete {
			warner(cmd)(dir + ": the run has not finished, so the page shows what was written")
		}
		name := filepath.Base(dir)
		for j, other := range dirs {
			if j != i && filepath.Clean(other) == filepath.Clean(dir) {
				return nil, fmt.Errorf("%s is given twice", dir)
			}
			if j != i && filepath.Base(other) == filepath.Base(dir) {
				name = filepath.Clean(dir)
			}
		}
		runs = append(runs, report.Run{Name: name, Record: r})
	}
	return runs, nil
}
