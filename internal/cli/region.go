package cli

import (
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"crnode/internal/network/analysis"
	"crnode/internal/view/figure"
	"crnode/scheduler"
)

type regionFlags struct {
	scenarioFlags
	x, y, plot string
	policies   []string
	asJSON     bool
}

type region struct {
	Policy string       `json:"policy"`
	X      string       `json:"x"`
	Y      string       `json:"y"`
	Points [][2]float64 `json:"points"`
}

func regionCommand() *cobra.Command {
	var flags regionFlags
	cmd := &cobra.Command{
		Use:   "region SCENARIO --x USER --y USER",
		Short: "Trace the loads that two users can carry together",
		Long: "Trace the loads that two users can carry together, while the others keep theirs. The points are the\n" +
			"exact corners for lp, maxweight and fixed, and samples for random. JSON has one line for each policy.",
		Example: "  cr-node region two-users --x s1 --y s2 --policy lp,random,fixed --plot regions.svg",
		Args:    arguments(1, 1),
		RunE:    func(cmd *cobra.Command, args []string) error { return flags.trace(cmd, args[0]) },
	}
	flags.register(cmd)
	jsonFlag(cmd, &flags.asJSON)
	plotFlag(cmd, &flags.plot, "the regions")
	cmd.Flags().StringVar(&flags.x, "x", "1", "the `user` on the x axis, by name or number")
	cmd.Flags().StringVar(&flags.y, "y", "2", "the `user` on the y axis")
	cmd.Flags().StringSliceVar(&flags.policies, "policy", nil, "one or more `names` of "+policyUsage())
	return cmd
}

func (f *regionFlags) trace(cmd *cobra.Command, name string) error {
	networks, err := f.study(cmd, name)
	if err != nil {
		return err
	}
	n := networks[0]
	x, err := n.User(f.x)
	if err != nil {
		return fmt.Errorf("--x: %w", err)
	}
	y, err := n.User(f.y)
	if err != nil {
		return fmt.Errorf("--y: %w", err)
	}
	if x == y {
		return fmt.Errorf("--x and --y are both %q: a region needs two users", n.Users[x].Name)
	}
	if len(f.policies) == 0 {
		f.policies = []string{n.Scheduler.Policy}
	}
	chart := figure.Regions(n.Users[x].Name, n.Users[y].Name)
	var regions []region
	for _, policy := range f.policies {
		if policy, err = parsePolicy(strings.TrimSpace(policy)); err != nil {
			return fmt.Errorf("--policy: %w", err)
		}
		boundary, err := n.Region(analysis.SystemOf(policy), x, y)
		if errors.Is(err, scheduler.ErrInfeasible) {
			warner(cmd)(fmt.Sprintf("the region of %s is empty: %v", policy, err))
		} else if err != nil {
			return fmt.Errorf("%s: %w", name, err)
		}
		r := region{policy, n.Users[x].Name, n.Users[y].Name, [][2]float64{}}
		for _, p := range boundary {
			r.Points = append(r.Points, [2]float64{p.X, p.Y})
		}
		regions, chart.Series = append(regions, r), append(chart.Series, figure.Boundary(policy, boundary))
	}
	for _, r := range regions {
		if err := show(cmd, f.asJSON, r, describeRegion); err != nil {
			return err
		}
	}
	if f.plot == "" {
		return nil
	}
	load := figure.Point{X: n.Users[x].ArrivalRate, Y: n.Users[y].ArrivalRate}
	chart.Series = append(chart.Series, figure.Series{Name: "scenario's load", Points: []figure.Point{load}, Loose: true})
	return failed(chart.Save(f.plot))
}

func describeRegion(p *page, r region) {
	p.row("policy", r.X, r.Y)
	for _, point := range r.Points {
		p.row(r.Policy, analysis.Number(point[0]).Text(6), analysis.Number(point[1]).Text(6))
	}
}
