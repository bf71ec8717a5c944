package cli

import (
	"fmt"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"

	"crnode/internal/view/figure"
	"crnode/internal/view/paper"
)

func paperCommand() *cobra.Command {
	var (
		format string
		style  styleFlags
	)
	cmd := &cobra.Command{
		Use:   "paper DIR",
		Short: "Draw the paper's three figures, each with its data as CSV",
		Args:  arguments(1, 1),
		RunE: func(cmd *cobra.Command, args []string) error {
			if err := figure.CheckPath("fig1." + format); err != nil {
				return fmt.Errorf("--format: %w", err)
			}
			if err := os.MkdirAll(args[0], 0o777); err != nil {
				return err
			}
			charts, err := paper.Figures()
			if err != nil {
				return failed(err)
			}
			for i, chart := range charts {
				stem := filepath.Join(args[0], fmt.Sprintf("fig%d.", i+1))
				if err := style.draw(cmd, stem+format, chart); err != nil {
					return err
				}
				if err := save(stem+"csv", chart.WriteCSV); err != nil {
					return err
				}
				cmd.Println(stem+format, stem+"csv")
			}
			return nil
		},
	}
	cmd.Flags().StringVar(&format, "format", "svg", "svg, png or pdf")
	style.registerCaption(cmd)
	return cmd
}
