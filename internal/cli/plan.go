package cli

import (
	"errors"
	"fmt"
	"slices"

	"github.com/spf13/cobra"

	"crnode/internal/network/analysis"
	"crnode/internal/network/scenario"
	"crnode/internal/view/figure"
	"crnode/scheduler"
)

type planFlags struct {
	scenarioFlags
	maximize, plot  string
	bestTau, asJSON bool
	style           styleFlags
}

func planCommand() *cobra.Command {
	var flags planFlags
	cmd := &cobra.Command{
		Use:   "plan SCENARIO",
		Short: "Solve for the shares, the assignments and the headroom",
		Long: "Solve for the shares, the assignments and the headroom: the factor by which all loads could grow.\n" +
			"The exit status is 3 when the load cannot be carried.\n\n" + exampleList(),
		Args: arguments(1, 1),
		RunE: func(cmd *cobra.Command, args []string) error { return flags.plan(cmd, args[0]) },
	}
	flags.register(cmd)
	flags.registerPolicy(cmd)
	jsonFlag(cmd, &flags.asJSON)
	cmd.Flags().StringVar(&flags.maximize, "maximize", "", "maximise this `user`'s rate while the others keep their loads")
	cmd.Flags().BoolVar(&flags.bestTau, "best-tau", false, "plan at the sensing time with the best headroom")
	plotFlag(cmd, &flags.plot, "headroom against sensing time, or without --best-tau the map of a network with places,")
	flags.style.register(cmd)
	return cmd
}

func (f *planFlags) plan(cmd *cobra.Command, name string) error {
	stop := working(cmd, "planning")
	defer stop()
	networks, err := f.study(cmd, name)
	if err != nil {
		return err
	}
	n, user := networks[0], analysis.Headroom
	if len(networks) > 1 {
		warner(cmd)("this is the plan for slot 0; the scenario changes later")
	}
	if f.maximize != "" {
		if user, err = n.User(f.maximize); err != nil {
			return fmt.Errorf("--maximize: %w", err)
		}
	}
	system := analysis.SystemOf(n.Scheduler.Policy)
	drawsMap := f.plot != "" && n.HasPlaces() && !f.bestTau
	if f.bestTau || (f.plot != "" && !drawsMap) {
		if n, err = f.chooseTau(cmd, n, system); err != nil {
			return err
		}
	}
	plan, err := n.Plan(system, user)
	verdict := errors.New("the load cannot be carried")
	if errors.Is(err, scheduler.ErrInfeasible) && user != analysis.Headroom {
		verdict = fmt.Errorf("%s cannot be maximised: %w; the plan shown is the one with the best headroom", f.maximize, err)
		plan, err = n.Plan(system, analysis.Headroom)
	}
	if err != nil {
		return fmt.Errorf("%s: %w", name, err)
	}
	report := n.Report(plan)
	if f.bestTau {
		for j := range report.Bands {
			report.Bands[j].AirtimeSensingSeconds = n.AirtimeSensing(j).Seconds()
		}
	}
	if n.HasPlaces() {
		report.WithoutReuse, report.ReuseGain = n.WithoutReuse(plan)
	}
	if drawsMap {
		if err := (figure.Map{Report: report}).Save(f.plot); err != nil {
			return failed(err)
		}
	}
	stop()
	if err := show(cmd, f.asJSON, report, describePlan); err != nil || !report.Overloaded() {
		return err
	}
	return exitError{verdict, exitOverloaded}
}

func (f *planFlags) chooseTau(cmd *cobra.Command, n *analysis.Network, system scheduler.System) (*analysis.Network, error) {
	best, curve, err := n.BestSensing(system)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", n.Name, err)
	}
	if slices.ContainsFunc(n.Users, func(u scenario.User) bool { return u.Success != nil }) {
		warner(cmd)("a given success does not fall as sensing takes the airtime; give snr_db to see that cost")
	}
	if f.plot != "" {
		if err := f.style.draw(cmd, f.plot, figure.Sensing(curve, best)); err != nil {
			return nil, err
		}
	}
	if f.bestTau {
		return n.WithSensing(best.Sensing)
	}
	return n, nil
}
