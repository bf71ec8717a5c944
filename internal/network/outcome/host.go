package outcome

import "fmt"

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
