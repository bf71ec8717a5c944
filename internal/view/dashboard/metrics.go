package dashboard

import (
	"net/http"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"crnode/mac"
)

func (s *Server) metrics() http.Handler {
	registry := prometheus.NewRegistry()
	registry.MustRegister(collector{s}, collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	return promhttp.HandlerFor(registry, promhttp.HandlerOpts{})
}

// collector reads the latest result when it is asked.
type collector struct{ *Server }

// Describe says nothing, which tells the registry to take what Collect gives.
func (collector) Describe(chan<- *prometheus.Desc) {}

func (c collector) Collect(out chan<- prometheus.Metric) {
	put := func(kind prometheus.ValueType, name, help string, value float64, labels prometheus.Labels) {
		out <- prometheus.MustNewConstMetric(prometheus.NewDesc("crnode_"+name, help, nil, labels), kind, value)
	}
	counter := func(name, help string, value int64, labels prometheus.Labels) {
		put(prometheus.CounterValue, name+"_total", help, float64(value), labels)
	}
	gauge := func(name, help string, value float64, labels prometheus.Labels) {
		put(prometheus.GaugeValue, name, help, value, labels)
	}
	r, phase := c.result.Load(), c.board.current()
	counter("slots", "Slots that have passed.", int64(r.Slots), nil)
	gauge("headroom_ratio", "The factor by which all loads could grow; they are stable above 1.", phase.Plan.Headroom, nil)
	for k, u := range r.Users {
		user := prometheus.Labels{"user": u.Name}
		counter("arrived_packets", "Packets that arrived.", u.Arrived, user)
		counter("delivered_packets", "Packets that were acknowledged.", u.Delivered, user)
		counter("dropped_packets", "Packets that found the queue full, or were lost with their sender.", u.Dropped, user)
		counter("sent_frames", "Transmissions.", u.Sent, user)
		counter("nacks", "Transmissions that the receiver refused.", u.Nacks, user)
		counter("delay_slots", "The sum of the delivered packets' delays.", u.DelaySlots, user)
		gauge("queued_packets", "Packets that wait.", float64(u.Queued), user)
		gauge("predicted_throughput", "Packets per slot under the plan in force.", phase.Throughput(k), user)
		for _, cause := range mac.Misses() {
			counter("missed_slots", "Slots that a sender missed.", u.MissedByCause[cause.String()], prometheus.Labels{"user": u.Name, "cause": cause.String()})
		}
	}
	for _, b := range r.Bands {
		band := prometheus.Labels{"band": b.Name}
		gauge("idle_ratio", "The share of slots without the primary.", float64(b.IdleFraction), band)
		counter("secondary_collisions", "Slots in which several secondaries sent.", b.SecondaryCollisions, band)
		counter("primary_collisions", "Slots in which a secondary sent beside the primary.", b.PrimaryCollisions, band)
	}
	for _, n := range c.scheduler.Nodes() {
		node, connected := prometheus.Labels{"name": n.Name, "role": string(n.Role)}, 0.0
		if n.Connected {
			connected = 1
		}
		gauge("node_connected", "1 while the node is connected.", connected, node)
		if n.Connected && n.ClockError >= 0 {
			gauge("node_clock_error_seconds", "The node's bound on its clock's error.", n.ClockError, node)
		}
	}
}
