package analysis

import (
	"errors"

	"crnode/scheduler"
)

// Region is the stability region of two users, with every band used as much as it may be.
func (n *Network) Region(system scheduler.System, x, y int) ([]scheduler.Point, error) {
	return system.Region(n.problemFor(system, n.worstHitUnder(system)), x, y)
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
	if len(p.Delivery)*len(p.Load) > largest {
		return nil, errors.New("this network's region takes a while: use `cr-node region`")
	}
	return system.Region(p, x, y)
}
