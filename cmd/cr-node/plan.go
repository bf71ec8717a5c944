package main

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"crnode/internal/analysis"
	"crnode/internal/figure"
	"crnode/internal/scenario"
	"crnode/scheduler"
)

type planFlags struct {
	scenarioFlags
	maximize, plot  string
	bestTau, asJSON bool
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
	plotFlag(cmd, &flags.plot, "headroom against sensing time")
	return cmd
}

func (f *planFlags) plan(cmd *cobra.Command, name string) error {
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
	if f.bestTau || f.plot != "" {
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
	if err := show(cmd, f.asJSON, report, describePlan); err != nil || report.Stable {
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
		if err := figure.Sensing(curve, best).Save(f.plot); err != nil {
			return nil, failed(err)
		}
	}
	if f.bestTau {
		return n.WithSensing(best.Sensing)
	}
	return n, nil
}

func decimals(v float64) string { return analysis.Number(v).Text(4) }

func seconds(s float64) time.Duration { return time.Duration(s * 1e9).Round(time.Microsecond) }

func describePlan(p *page, r analysis.Report) {
	verdict := map[bool]string{true: "stable", false: "not stable"}[r.Stable]
	if r.Maximized != "" {
		verdict += ", " + r.Maximized + " maximised"
	}
	p.linef("%s, policy %s: %s, headroom %s", r.Scenario, r.Policy, verdict, r.Headroom.Text(4))
	p.linef("Sensing for %v, then sending at %v. Solved in %v.", seconds(r.SensingSeconds), r.Rate, seconds(r.SolveSeconds))
	if r.DualityGap.Exists() {
		p.linef("The duality gap is %.1g.", r.DualityGap)
	}
	p.row("\nuser", "load", "service", "binds")
	for _, u := range r.Users {
		p.row(u.Name, decimals(u.ArrivalRate), decimals(u.ServiceRate), map[bool]string{true: "yes", false: "-"}[u.Binding])
	}
	describeBands(p, r.Bands)
	const mostUsers, mostAssignments = 16, 32
	if len(r.Users) > mostUsers || len(r.Assignments) > mostAssignments {
		p.linef("\n--json gives the shares and the %d assignments.", len(r.Assignments))
		return
	}
	var users []string
	for _, u := range r.Users {
		users = append(users, u.Name)
	}
	p.row(append([]string{"\nshare"}, users...)...)
	for j, shares := range r.Share {
		cells := []string{r.Bands[j].Name}
		for _, share := range shares {
			cells = append(cells, decimals(share))
		}
		p.row(cells...)
	}
	if len(r.Assignments) > 0 {
		p.row(append([]string{"\nprobability"}, users...)...)
	}
	for _, a := range r.Assignments {
		cells := []string{decimals(a.Probability)}
		for _, band := range a.Bands {
			if cells = append(cells, "-"); band != nil {
				cells[len(cells)-1] = *band
			}
		}
		p.row(cells...)
	}
}

func describeBands(p *page, bands []analysis.BandReport) {
	columns := 4
	if slices.ContainsFunc(bands, func(b analysis.BandReport) bool { return b.FalseAlarm+b.Miss > 0 }) {
		columns = 7
	}
	if bands[0].AirtimeSensingSeconds > 0 {
		columns = 8
	}
	p.row([]string{"\nband", "availability", "use", "shadow price", "false alarm", "missed", "primary hit", "τ for most airtime"}[:columns]...)
	for _, b := range bands {
		p.row([]string{
			b.Name, decimals(b.Availability), decimals(b.Use), b.ShadowPrice.Text(4),
			decimals(b.FalseAlarm), decimals(b.Miss), decimals(b.Hit), seconds(b.AirtimeSensingSeconds).String(),
		}[:columns]...)
	}
}
