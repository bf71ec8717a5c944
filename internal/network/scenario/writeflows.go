package scenario

import (
	"fmt"

	"crnode/internal/network/traffic"
)

type writtenFlow struct {
	Name  string   `toml:"name"`
	From  string   `toml:"from"`
	To    string   `toml:"to"`
	Route []string `toml:"route,omitempty"`
	writtenTraffic
	Size     int    `toml:"size_bytes,omitempty"`
	Deadline string `toml:"deadline,omitempty"`
	Priority int    `toml:"priority"`
	Port     uint16 `toml:"port,omitempty"`
}

type writtenTraffic struct {
	ArrivalRate *float64 `toml:"arrival_rate"`
	BurstSlots  float64  `toml:"burst_slots,omitempty"`
	Saturated   bool     `toml:"saturated,omitempty"`
	Trace       string   `toml:"trace,omitempty"`
}

func (s *Scenario) writeFlows(files map[string][]byte) (flows []writtenFlow) {
	for i, f := range s.Flows {
		w := writtenFlow{
			Name:           f.Name,
			From:           s.Hosts[f.From].Name,
			To:             s.Hosts[f.To].Name,
			writtenTraffic: writeTraffic(f.Traffic, f.Rate, fmt.Sprint("flow-", i+1), files),
			Size:           f.Size,
			Priority:       f.Priority,
			Port:           f.Port,
		}
		for _, host := range f.Route {
			w.Route = append(w.Route, s.Hosts[host].Name)
		}
		if f.Deadline > 0 {
			w.Deadline = f.Deadline.String()
		}
		flows = append(flows, w)
	}
	return flows
}

// writeTraffic adds a trace to the files, under a name that begins with stem.
func writeTraffic(p traffic.Pattern, rate float64, stem string, files map[string][]byte) writtenTraffic {
	w := writtenTraffic{BurstSlots: p.BurstSlots, Saturated: p.Saturated}
	switch {
	case p.Script != nil:
		w.Trace = stem + ".mgn"
		files[w.Trace] = p.Script.Text
	case p.Trace != nil:
		w.Trace = stem + ".csv"
		files[w.Trace] = traceText(p.Trace)
	case !p.Saturated:
		w.ArrivalRate = &rate
	}
	return w
}

func traceText(t *traffic.Trace) []byte {
	text := []byte("slot,packets\n")
	if t.Sizes != nil {
		text = []byte("slot,packets,size_bytes\n")
	}
	for i, slot := range t.Slots {
		switch {
		case t.Sizes == nil:
			text = fmt.Appendf(text, "%d,%d\n", slot, t.Packets[i])
		case t.Packets[i] == 0:
			text = fmt.Appendf(text, "%d,0,0\n", slot)
		default:
			for _, size := range t.Sizes[i] {
				text = fmt.Appendf(text, "%d,1,%d\n", slot, size)
			}
		}
	}
	return text
}
