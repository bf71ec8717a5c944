package combinations

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"crnode/internal/network/outcome"
)

const sizedFile, scriptFile = "sized.csv", "traffic.mgn"

// flows lays some along the links of a draft that has hosts, and may take a host down.
func (m *mixer) flows() {
	m.each("[scheduler]", func(_ int, t table) { m.sometimes(2, t, "routing", `"optimal"`, `"optimal"`, `"fewest-hops"`) })
	next := map[string][]string{}
	var sources []string
	m.each("[[user]]", func(_ int, u table) {
		if from := u.keys["from"]; from != "" {
			next[from], sources = append(next[from], u.keys["to"]), append(sources, from)
		}
	})
	for i := 0; len(sources) > 0 && i < 1+m.IntN(3); i++ {
		route := []string{sources[m.IntN(len(sources))]}
		for range 3 {
			if ways := next[route[len(route)-1]]; len(ways) > 0 {
				if host := ways[m.IntN(len(ways))]; !slices.Contains(route, host) {
					route = append(route, host)
				}
			}
		}
		m.flow(i, route)
	}
	if m.oneIn(4) {
		host, slot := fmt.Sprintf(`"h%d"`, m.IntN(m.hosts)), m.IntN(20_000)
		for _, down := range []string{"true", "false"}[:1+m.IntN(2)] {
			t := m.add("[[change]]")
			t.keys["slot"], t.keys["host"], t.keys["down"] = fmt.Sprint(slot), host, down
			slot += 1 + m.IntN(2000)
		}
	}
}

func (m *mixer) flow(i int, route []string) {
	t := m.add("[[flow]]")
	t.keys["from"], t.keys["to"] = route[0], route[len(route)-1]
	m.sometimes(2, t, "name", fmt.Sprintf(`"f%d"`, i))
	m.sometimes(5, t, "route", "["+strings.Join(route, ", ")+"]")
	m.sometimes(5, t, "deadline", `"100ms"`, `"2s"`)
	m.sometimes(5, t, "priority", "2", "3")
	m.sometimes(4, t, "size_bytes", "20", "100", "300")
	switch m.IntN(8) {
	case 0:
		t.set("saturated", "true")
	case 1:
		t.set("trace", "%q", []string{traceFile, sizedFile, scriptFile}[m.IntN(3)])
	default:
		t.set("arrival_rate", "%.3f", m.between(0.005, 0.08))
		m.sometimes(6, t, "burst_slots", "3", "10")
	}
	if m.oneIn(10) {
		t.keys["port"] = "5001"
		m.each("[[host]]", func(h int, host table) { host.set("address", `"10.78.0.%d/24"`, h+1) })
	}
}

// crossLinks joins each host to the next two, so that flows have a choice of routes.
func (m *mixer) crossLinks() {
	for i := range 2 * m.hosts {
		if from, to := i/2, i/2+1+i%2; to < m.hosts {
			t := m.add("[[user]]")
			t.set("name", `"x%d"`, i)
			t.set("from", `"h%d"`, from)
			t.set("to", `"h%d"`, to)
			m.link(t)
		}
	}
}

// checkFlows holds them to their ledger. The simulation itself fails a datagram that comes twice, changed or out of order.
func (r *record) checkFlows() error {
	for i, f := range r.Flows {
		var causes int64
		for _, count := range f.DroppedByCause {
			causes += count
		}
		// A datagram waits in a queue, or at the destination for one that does.
		waiting := slices.ContainsFunc(r.Users, func(u outcome.User) bool { return u.Queued > 0 }) || f.UnroutedSlots > 0
		switch {
		case f.Queued < 0 || f.Arrived != f.Delivered+f.Queued+causes || f.DroppedByCause["lost"] > 0 || (f.Queued > 0 && !waiting):
			return fmt.Errorf("ledger: %+v", f)
		case f.Delay.Max > f.Deadline+1e-9:
			return fmt.Errorf("deadline: %s has taken %g s", f.Name, f.Delay.Max)
		case r.network.Flows[i].Traffic.Saturated || r.slots == sampledSlots:
		case !r.agrees(float64(f.Delivered), f.PredictedThroughput, f.Side, r.allowedOfFlow(i)):
			return fmt.Errorf("throughput: flow %s has %.4f, and the prediction is %s", f.Name, f.Throughput, f.Prediction())
		}
	}
	return nil
}

// allowedOfFlow is by how many datagrams one may be off by chance: its own arrivals', and that of the links' service.
func (r *record) allowedOfFlow(number int) float64 {
	f := &r.network.Flows[number]
	arrived := f.Rate * float64(r.slots)
	own := errorsAllowed*math.Sqrt((arrived+1)*max(1, 2*f.Traffic.BurstSlots)) + shareAllowed*arrived
	return max(own, r.allowed(r.delivered...)/f.Packets(r.network.Slot.PacketBytes()))
}
