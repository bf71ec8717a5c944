package cli

import (
	"log/slog"

	"github.com/spf13/cobra"

	"crnode/internal/view/figure"
)

func figureFlag(cmd *cobra.Command, path *string, name, what string) {
	check := func(text string) (string, error) { return text, figure.CheckPath(text) }
	parsedFlag(cmd, path, name, "file", check, "draw "+what+" into an .svg, .png or .pdf file")
}

func plotFlag(cmd *cobra.Command, path *string, what string) { figureFlag(cmd, path, "plot", what) }

// styleFlags adjust a command's charts.
type styleFlags struct{ figure.Style }

func (f *styleFlags) register(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.BoolVar(&f.LogX, "log-x", false, "give the figure a logarithmic x axis")
	flags.BoolVar(&f.LogY, "log-y", false, "give the figure a logarithmic y axis")
	flags.StringVar(&f.XLabel, "x-label", "", "the `words` under the figure's x axis")
	flags.StringVar(&f.YLabel, "y-label", "", "the `words` beside its y axis")
	listFlag(cmd, &f.Labels, "label", "OLD=NEW", figure.ParseRelabel, "other words for a name in the figure, like 'lp=Linear program'")
	f.registerCaption(cmd)
}

func (f *styleFlags) registerCaption(cmd *cobra.Command) {
	cmd.Flags().BoolVar(&f.Caption, "caption", false, "draw the figure's caption under it, and do not print it")
}

// draw saves a figure of one chart or several. Its caption is printed, for the text of a paper.
func (f *styleFlags) draw(cmd *cobra.Command, path string, charts ...figure.Chart) error {
	if note := charts[0].Note; note != "" && !f.Caption {
		say(cmd, slog.LevelInfo, path+": "+note)
	}
	var panels figure.Panels
	for _, chart := range charts {
		panels = append(panels, f.Apply(chart, warner(cmd)))
	}
	return failed(panels.Save(path))
}
