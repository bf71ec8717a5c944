package analysis

import (
	"errors"

	"crnode/internal/network/scenario"
	"crnode/scheduler"
)

// Region is the stability region of two users under a policy that knows the rates, with every band used as much as it
// may be. Its side is that of a plan in which both have a load.
func (n *Network) Region(policy string, x, y int) ([]scheduler.Point, Side, error) {
	other := *n
	other.Scenario = n.Clone()
	other.Scheduler = scenario.Scheduler{Policy: policy}
	// The flows keep their routes, as loads of the links.
	for k, load := range n.Problem().Load {
		other.Users[k].ArrivalRate = load
	}
	other.Flows = nil
	other.Users[x].ArrivalRate, other.Users[y].ArrivalRate = 1, 1
	system := SystemOf(policy)
	worst := other.worstCase(system)
	points, err := system.Region(other.problem(worst), x, y)
	if err != nil {
		return nil, Exact, err
	}
	plan, err := other.Plan(system, Headroom)
	if err != nil {
		return nil, Exact, err
	}
	side := plan.Side
	for j, hit := range worst.hit {
		side = Combine(side, when(n.yields(j, hit, 0), LowerBound))
	}
	return points, side, nil
}

// QuickRegion is a problem's region, unless it is too large to work out while somebody waits.
func QuickRegion(system scheduler.System, p scheduler.Problem, x, y int) ([]scheduler.Point, error) {
	largest := 32 * 32
	if system == scheduler.Random {
		largest = 4 * 4
	}
	if p.Mesh.Binds() || p.Rounds != nil {
		largest = min(largest, 8*8)
	}
	if p.Site != nil {
		largest = min(largest, 4*4)
	}
	if len(p.Delivery)*len(p.Load) > largest {
		return nil, errors.New("this network's region takes a while: use `cr-node region`")
	}
	return system.Region(p, x, y)
}
