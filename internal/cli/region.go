package cli

import (
	"errors"
	"fmt"
	"slices"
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
	style      styleFlags
}

type region struct {
	Policy string       `json:"policy"`
	X      string       `json:"x"`
	Y      string       `json:"y"`
	Points [][2]float64 `json:"points"`
	// Extensions are what the system has beyond the paper's, and Side says whether the points are only a bound.
	Extensions []string      `json:"extensions,omitempty"`
	Side       analysis.Side `json:"bound,omitempty"`
}

func regionCommand() *cobra.Command {
	var flags regionFlags
	cmd := &cobra.Command{
		Use:   "region SCENARIO --x USER --y USER",
		Short: "Trace the loads that two users can carry together",
		Long: "Trace the loads that two users can carry together, while the others keep theirs.\n" +
			"The points are the exact corners for lp, maxweight and fixed, and samples for\n" +
			"random. A scenario with rounds, priorities, capture or sensors is shown beside\n" +
			"the paper's systems, which lack them. JSON has one line for each region.",
		Example: "  cr-node region two-users --x s1 --y s2 --policy lp,random,fixed --plot regions.svg",
		Args:    arguments(1, 1),
		RunE:    func(cmd *cobra.Command, args []string) error { return flags.trace(cmd, args[0]) },
	}
	flags.register(cmd)
	jsonFlag(cmd, &flags.asJSON)
	plotFlag(cmd, &flags.plot, "the regions")
	flags.style.register(cmd)
	cmd.Flags().StringVar(&flags.x, "x", "1", "the `user` on the x axis, by name or number")
	cmd.Flags().StringVar(&flags.y, "y", "2", "the `user` on the y axis")
	cmd.Flags().StringSliceVar(&flags.policies, "policy", nil, "one or more `names` of "+policyUsage())
	return cmd
}

func (f *regionFlags) trace(cmd *cobra.Command, name string) error {
	// The scenario is read for the first policy, so that its warnings are that one's.
	if len(f.policies) > 0 {
		f.policy, _ = parsePolicy(strings.TrimSpace(f.policies[0]))
	}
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
	regions, err := f.regions(cmd, n, x, y)
	if err != nil {
		return err
	}
	chart := figure.Regions(n.Users[x].Name, n.Users[y].Name)
	for _, r := range regions {
		series := figure.Series{Name: figure.SystemName(r.Policy, r.Extensions)}
		for _, p := range r.Points {
			series.Points = append(series.Points, figure.Point{X: p[0], Y: p[1]})
		}
		chart.Series = append(chart.Series, series)
		if err := show(cmd, f.asJSON, r, describeRegion); err != nil {
			return err
		}
	}
	if f.plot == "" {
		return nil
	}
	loads := n.Problem().Load
	load := figure.Point{X: loads[x], Y: loads[y]}
	chart.Series = append(chart.Series, figure.Series{Name: "the scenario's loads", Points: []figure.Point{load}, Loose: true})
	return f.style.draw(cmd, f.plot, chart)
}

// regions has one for each policy. If the network has extensions, the paper's systems follow.
func (f *regionFlags) regions(cmd *cobra.Command, n *analysis.Network, x, y int) (regions []region, err error) {
	for i, name := range f.policies {
		if f.policies[i], err = parsePolicy(strings.TrimSpace(name)); err != nil {
			return nil, fmt.Errorf("--policy: %w", err)
		}
		r, err := regionOf(cmd, n, f.policies[i], x, y)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", n.Name, err)
		}
		regions = append(regions, r)
	}
	if n.Extensions() == nil {
		return regions, nil
	}
	plain, err := n.WithoutExtensions()
	if err != nil {
		return nil, err
	}
	for _, system := range []scheduler.System{scheduler.LP, scheduler.Random, scheduler.Fixed} {
		asked := slices.ContainsFunc(f.policies, func(policy string) bool { return analysis.SystemOf(policy) == system })
		if !asked && system != scheduler.LP {
			continue
		}
		if r, err := regionOf(cmd, plain, string(system), x, y); err != nil {
			warner(cmd)(fmt.Sprintf("without the extensions there is no region: %v", err))
		} else {
			regions = append(regions, r)
		}
	}
	return regions, nil
}

func regionOf(cmd *cobra.Command, n *analysis.Network, policy string, x, y int) (region, error) {
	r := region{Policy: policy, X: n.Users[x].Name, Y: n.Users[y].Name, Points: [][2]float64{}, Extensions: n.Extensions()}
	defer working(cmd, "tracing the region of "+policy)()
	boundary, side, err := n.Region(policy, x, y)
	r.Side = side
	if errors.Is(err, scheduler.ErrInfeasible) {
		warner(cmd)(fmt.Sprintf("the region of %s is empty: %v", policy, err))
		return r, nil
	}
	for _, p := range boundary {
		r.Points = append(r.Points, [2]float64{p.X, p.Y})
	}
	return r, err
}

func describeRegion(p *page, r region) {
	p.row("policy", r.X, r.Y)
	p.keyColumns(2)
	name := strings.Join(append([]string{r.Policy}, r.Extensions...), " + ")
	for _, point := range r.Points {
		p.row(name, analysis.Number(point[0]).Text(6), analysis.Mark(r.Side)+analysis.Number(point[1]).Text(6))
	}
}
