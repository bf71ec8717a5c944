package planner

import (
	"math"

	"crnode/internal/schedule"
	"crnode/scheduler"
)

// drainEvery is how many decisions there are to each one in which stray packets go first.
const drainEvery = 4

// drain amends a plan's answer for the packets that a change of routes has left off all routes. The plan may give their links
// nothing, and their flows' destinations would then wait for ever.
func (p *Planner) drain() {
	if p.decisions++; p.decisions%drainEvery != 0 {
		return
	}
	users, taken := p.current.Users, 0
	for i, first := 0, p.decisions/drainEvery; i < len(users) && taken < len(p.current.Bands); i++ {
		k := (first + i) % len(users)
		if !p.isStray(k) {
			continue
		}
		band, ends := p.drawBand(k), users[k].Ends
		for other, u := range users {
			near := u.Ends != nil && (u.Ends.From == ends.From || u.Ends.From == ends.To || u.Ends.To == ends.From || u.Ends.To == ends.To)
			if near || p.answer[other] == band {
				p.answer[other] = schedule.NoBand
			}
		}
		p.answer[k], taken = band, taken+1
	}
}

func (p *Planner) isStray(user int) bool {
	u, routes := &p.current.Users[user], p.current.routes
	return p.backlog[user] > 0 && u.Ends != nil && p.current.problem.Load[user]+routes.Relayed[user]+u.ArrivalRate == 0 &&
		!math.IsInf(routes.Cost[user], 1)
}

// drawBand favours the better ones. It does not insist on the best, which the gate may keep closed.
func (p *Planner) drawBand(user int) (band int) {
	if pinned := p.current.Users[user].FixedBand; pinned >= 0 && p.current.Scheduler.Policy == string(scheduler.Fixed) {
		return pinned
	}
	var sum float64
	for j, row := range p.current.problem.Delivery {
		if sum += row[user]; p.rng.Float64()*sum < row[user] {
			band = j
		}
	}
	return band
}
