package analysis

import (
	"fmt"

	"crnode/scheduler"
)

// SystemOf is the planned system that tells what a policy can carry: its own, or else the LP, which
// bounds every policy and which maxweight reaches.
func SystemOf(policy string) scheduler.System {
	if s := scheduler.System(policy); s == scheduler.Random || s == scheduler.Fixed {
		return s
	}
	return scheduler.LP
}

// system is that of the scenario's policy.
func (n *Network) system() scheduler.System { return SystemOf(n.Scheduler.Policy) }

// isSystem reports whether the scenario's policy is one of the paper's, which never look at the queues.
func (n *Network) isSystem() bool { return string(n.system()) == n.Scheduler.Policy }

// weighsQueues reports whether it is maxweight. For one user with rounds that plays the LP's plan.
func (n *Network) weighsQueues() bool { return n.Scheduler.Policy == scheduler.MaxWeight }

// knownPolicy reports whether the theory says what the scenario's policy carries. For any other policy
// there is only the LP's answer, which bounds all that do not use the bands' memory.
func (n *Network) knownPolicy() bool { return n.isSystem() || n.weighsQueues() }

// Adapts reports whether the scenario's policy sees what happened.
func (n *Network) Adapts() bool {
	return n.Scheduler.IsOutside() || scheduler.IsAdaptive(n.Scheduler.Policy)
}

// PlaysPlan reports whether the grants come from the network's own plan, whatever the queues hold.
func (n *Network) PlaysPlan() bool {
	return !n.Scheduler.Learn && (n.isSystem() || (n.weighsQueues() && len(n.Users) == 1 && n.Rounds > 1))
}

// DrawsEachSlot reports whether they are drawn from it independently in each slot.
func (n *Network) DrawsEachSlot() bool {
	return n.PlaysPlan() && n.Hold == 1 && (!n.Scheduler.Evenly || n.system() == scheduler.Random)
}

// policyWarnings tell of keys that the scenario's policy takes no notice of.
func (n *Network) policyWarnings() (warnings []string) {
	s := n.Scheduler
	warnf := func(format string, args ...any) { warnings = append(warnings, fmt.Sprintf(format, args...)) }
	for _, u := range n.Users {
		if u.FixedBand != scheduler.NoBand && n.system() != scheduler.Fixed {
			warnf("%s: fixed_band does nothing under the policy %s; only fixed keeps to it", u.Place, s.Policy)
			break
		}
	}
	if s.Evenly && s.EvenlyPlace != "" && (!n.isSystem() || n.system() == scheduler.Random) {
		warnf("%s: evenly does nothing under the policy %s; only lp and fixed have assignments to play in turn", s.EvenlyPlace, s.Policy)
	}
	if s.MemoryPlace != "" && !s.Learn {
		warnf("%s: memory_slots does nothing without learn = true", s.MemoryPlace)
	}
	central := (n.knownPolicy() && n.system() != scheduler.Random) || s.Policy == scheduler.Myopic || s.Policy == scheduler.Whittle
	if n.Priorities() > 1 && !central {
		warnf("%s: the policy %s does not honour priority: it only decides who listens first on a band that users share, "+
			"so a higher one may go short; lp, fixed, maxweight, myopic and whittle do honour it", n.Name, s.Policy)
	}
	return warnings
}
