package cli

import (
	"bufio"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"crnode/internal/experiment/sweep"
	"crnode/internal/network/analysis"
	"crnode/internal/network/outcome"
	"crnode/internal/view/figure"
)

type sweepFlags struct {
	scenarioFlags
	design                      sweep.Design
	shard                       sweep.Shard
	style                       styleFlags
	out, csv, plot, cdf, metric string
	merge, asJSON, predicted    bool
}

func sweepCommand() *cobra.Command {
	flags := sweepFlags{design: sweep.Design{Slots: defaultSimSlots}}
	cmd := &cobra.Command{
		Use:   "sweep SCENARIO [--vary KEY=VALUES] | sweep --merge FILE...",
		Short: "Simulate over a grid of values and seeds, on all cores",
		Example: "  cr-node sweep two-users --vary 'user.*.arrival_rate=0.1:0.45:0.05' --vary scheduler.policy=lp,maxweight \\\n" +
			"      --metric mean_delay_slots --csv delay.csv --plot delay.svg\n" +
			"  cr-node sweep lab.toml --vary slot.sensing=1ms,2ms,5ms --seeds 100 --shard $SLURM_ARRAY_TASK_ID/8\n" +
			"  cr-node sweep --merge shard-*-of-8.jsonl --csv lab.csv",
		Args: arguments(1, 1<<20),
		RunE: flags.sweep,
	}
	flags.register(cmd)
	flags.registerPolicy(cmd)
	flags.registerCommand(cmd)
	flags.registerDelay(cmd)
	flags.registerSeed(cmd)
	jsonFlag(cmd, &flags.asJSON)
	plotFlag(cmd, &flags.plot, "the metric against the first key")
	figureFlag(cmd, &flags.cdf, "cdf", "the distribution of the delays at each point")
	cmd.Flags().BoolVar(&flags.predicted, "predicted", true, "have the plot show the plans' prediction as lines, where there is one")
	flags.style.register(cmd)
	slotsFlag(cmd, &flags.design.Slots, "how many slots each run has (default "+count(defaultSimSlots)+")")
	listFlag(cmd, &flags.design.Axes, "vary", "KEY=VALUES", sweep.ParseAxis,
		"a scenario key and its values, as A,B,C or FROM:TO:STEP; several make a grid")
	parsedFlag(cmd, &flags.shard, "shard", "i/n", sweep.ParseShard, "do only every n-th run, and save them for --merge")
	cmd.Flags().IntVar(&flags.design.Seeds, "seeds", 5, "how many runs each point has")
	cmd.Flags().StringVar(&flags.metric, "metric", "throughput", "what the table and the plot show: "+strings.Join(sweep.Metrics(), ", "))
	cmd.Flags().StringVar(&flags.csv, "csv", "", "write all metrics to this `file`")
	cmd.Flags().StringVar(&flags.out, "out", "",
		"save each run to this `file`, and go on from what it holds (a shard's default: shard-I-of-N.jsonl)")
	cmd.Flags().BoolVar(&flags.merge, "merge", false, "summarise the saved runs in the files")
	for _, name := range []string{"vary", "shard", "seeds", "slots", "set", "out", "policy", "policy-command", "observation-delay", "seed", "radio"} {
		cmd.MarkFlagsMutuallyExclusive("merge", name)
	}
	return cmd
}

func (f *sweepFlags) sweep(cmd *cobra.Command, args []string) (err error) {
	if f.metric = sweep.MetricNamed(f.metric); !slices.Contains(sweep.Metrics(), f.metric) {
		return fmt.Errorf("--metric: %q is not one of %s", f.metric, strings.Join(sweep.Metrics(), ", "))
	}
	if _, err := os.Stat(filepath.Dir(f.csv)); err != nil {
		return fmt.Errorf("--csv: there is no folder %s", filepath.Dir(f.csv))
	}
	results := &sweep.Results{Metric: f.metric}
	defer func() { err = errors.Join(err, failed(results.Close())) }()
	if err := f.gather(cmd, args, results); err != nil {
		return err
	}
	if f.shard.Count > 1 {
		cmd.PrintErrf("%s holds %d of the %d runs; join the shards with `cr-node sweep --merge`\n",
			f.out, results.Done, results.Runs())
		return nil
	}
	err = failed(f.print(cmd, results))
	if f.csv != "" {
		err = errors.Join(err, save(f.csv, results.WriteCSV))
	}
	draw := func(chart figure.Chart, err error, path string) error {
		if err != nil {
			return failed(err)
		}
		return f.style.draw(cmd, path, chart)
	}
	if f.plot != "" {
		chart, chartErr := results.Chart(f.metric, f.predicted)
		err = errors.Join(err, draw(chart, chartErr, f.plot))
	}
	if f.cdf != "" {
		chart, chartErr := results.DelayChart()
		err = errors.Join(err, draw(chart, chartErr, f.cdf))
	}
	return err
}

func (f *sweepFlags) gather(cmd *cobra.Command, args []string, results *sweep.Results) error {
	switch {
	case f.merge:
		return results.Merge(args)
	case len(args) > 1:
		return arguments(1, 1)(cmd, args)
	case f.design.Slots == 0:
		return errNoSlots
	case f.shard.Count > 1 && f.csv+f.plot+f.cdf != "":
		return errors.New("a shard has only some of the runs: give --csv, --plot and --cdf to `sweep --merge`")
	case f.shard.Count > 0:
		index, _, _ := strings.Cut(cmd.Flag("shard").Value.String(), "/")
		f.out = cmp.Or(f.out, fmt.Sprintf("shard-%s-of-%d.jsonl", strings.TrimSpace(index), f.shard.Count))
	}
	source, err := f.source(cmd, args[0])
	if err != nil {
		return err
	}
	f.design.Set, f.design.PolicyCommand = f.overrides(), f.policyCommand
	stop := working(cmd, "checking each point")
	s, err := sweep.New(source, f.design, f.radio, warner(cmd))
	stop()
	if err != nil {
		return err
	}
	if sweep.IsOfFlows(f.metric) && !s.HasFlows {
		return fmt.Errorf("--metric: %s is a flow's, and the scenario has no [[flow]]", f.metric)
	}
	s.Agent = f.agent(cmd)
	if err := results.Open(f.out, s.Design); err != nil {
		return err
	}
	return failed(f.simulate(cmd, s, results))
}

func (f *sweepFlags) simulate(cmd *cobra.Command, s *sweep.Sweep, journal *sweep.Results) error {
	ctx, stop := interruptible(cmd)
	defer stop()
	bar := newProgress(cmd)
	defer bar.clear()
	todo, done := s.Todo(f.shard, journal), 0
	err := s.Run(ctx, todo, func(run int, r *outcome.Result) error {
		done++
		bar.update(int64(done), int64(len(todo)), fmt.Sprintf("%d of %d runs", done, len(todo)))
		return journal.Add(run, r)
	})
	switch {
	case err == nil || ctx.Err() == nil:
		return err
	case f.out == "":
		return fmt.Errorf("stopped after %d of %d runs; with --out a sweep can be taken up again", done, len(todo))
	}
	return fmt.Errorf("stopped after %d of %d runs; the same command goes on from %s", done, len(todo), f.out)
}

// print writes the summary as it is made. A long table comes in parts.
func (f *sweepFlags) print(cmd *cobra.Command, results *sweep.Results) error {
	const rowsInAPart = 1000
	out := bufio.NewWriter(cmd.OutOrStdout())
	if f.asJSON {
		before := `{"axes":` + compactJSON(results.Axes) + `,"rows":[`
		err := results.EachRow(func(row sweep.Row) error {
			_, err := out.WriteString(before + compactJSON(row))
			before = ","
			return err
		})
		_, _ = out.WriteString("]}\n") // Flush tells
		return cmp.Or(err, out.Flush())
	}
	var p page
	var head []string
	for _, a := range results.Axes {
		head = append(head, a.Key)
	}
	p.row(append(head, "name", f.metric, "±95%")...)
	p.keyColumns(len(head) + 1)
	err := results.EachRow(func(row sweep.Row) (err error) {
		if row.Metric == f.metric {
			p.row(slices.Concat(row.Values, []string{row.Name, analysis.Mark(row.Side) + row.Mean.Text(4), row.Margin.Text(4)})...)
		}
		if len(p.lines) > rowsInAPart {
			_, err = out.WriteString(p.layOut(widthOf(cmd.OutOrStdout())))
			p.lines = p.lines[:1]
		}
		return err
	})
	if len(p.lines) > 1 {
		_, _ = out.WriteString(p.layOut(widthOf(cmd.OutOrStdout())))
	}
	return cmp.Or(err, out.Flush())
}

func compactJSON[T []sweep.Axis | sweep.Row](value T) string {
	text, _ := json.Marshal(value) // neither has a value that JSON lacks
	return string(text)
}
