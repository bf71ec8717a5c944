package outcome

import (
	"fmt"
	"strings"
)

// Host is what happened to one of a scenario's hosts. Its JSON keys are a contract.
type Host struct {
	Name    string   `json:"name"`
	Outages []Outage `json:"outages"`
}

// Outage is a time in which some of a host's nodes were away.
type Outage struct {
	// Until is [Uncounted] if they have not come back.
	From  Count  `json:"from_slot"`
	Until Count  `json:"until_slot"`
	Cause string `json:"cause"`
	// LostPackets were in its queues when it last reported, and LostDatagrams waited to be packed.
	LostPackets   int64 `json:"lost_packets"`
	LostDatagrams int64 `json:"lost_datagrams"`
}

func (o Outage) String() string {
	until := "the end"
	if o.Until != Uncounted {
		until = "slot " + o.Until.String()
	}
	lost := fmt.Sprintf("%d queued packets", o.LostPackets)
	if o.LostDatagrams > 0 {
		lost += fmt.Sprintf(" and %d datagrams", o.LostDatagrams)
	}
	return fmt.Sprintf("away from slot %v to %s, and lost %s. The cause: %s", o.From, until, lost, o.Cause)
}

// Away names the hosts whose last outage is not over, in a sentence without its full stop. It is empty if there are none.
func (r *Result) Away() string {
	const mostNames = 4
	var names []string
	for _, h := range r.Hosts {
		if n := len(h.Outages); n > 0 && h.Outages[n-1].Until == Uncounted {
			names = append(names, h.Name)
		}
	}
	switch {
	case len(names) == 0:
		return ""
	case len(names) == 1:
		return "host " + names[0] + " is away"
	case len(names) > mostNames:
		return fmt.Sprintf("hosts %s and %d more are away", strings.Join(names[:mostNames], ", "), len(names)-mostNames)
	}
	return "hosts " + strings.Join(names, ", ") + " are away"
}

// Conclusion explains the verdict.
func (r *Result) Conclusion() string {
	if away := r.Away(); away != "" && r.Verdict == Unproven {
		return "Not stable as it stands: " + away + ", and the plan in force is for the other links."
	}
	return r.Verdict.Sentence()
}
