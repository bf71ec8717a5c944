package dashboard

import (
	"net/http"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"crnode/internal/network/analysis"
	"crnode/internal/network/flow"
	"crnode/internal/network/outcome"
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

func (c collector) Collect(metrics chan<- prometheus.Metric) {
	out, r, phase := series(metrics), c.result.Load(), c.board.current()
	out.counter("slots", "Slots that have passed.", int64(r.Slots), nil)
	out.gauge("headroom_ratio", "The factor by which the plan says that all loads could grow.", phase.Plan.Headroom, nil)
	out.flag("headroom_is_bound", "1 if the headroom only bounds that of the running policy.", phase.Plan.Side != analysis.Exact, nil)
	for _, v := range outcome.Verdicts() {
		out.flag("verdict", "1 for the verdict on the run, by the plan and the queues.",
			v == r.Verdict, prometheus.Labels{"verdict": string(v)})
	}
	for k, u := range r.Users {
		out.user(u)
		user, predicted := prometheus.Labels{"user": u.Name}, phase.Throughput(k)
		out.gauge("predicted_throughput", "Packets per slot under the plan in force.", predicted.Value, user)
		out.flag("predicted_throughput_is_bound", "1 if the prediction is only a bound.", predicted.Side != analysis.Exact, user)
	}
	for _, f := range r.Flows {
		out.flow(f)
	}
	for _, b := range r.Bands {
		band := prometheus.Labels{"band": b.Name}
		out.gauge("idle_ratio", "The share of the observed slots without the primary.", float64(b.IdleFraction), band)
		out.counter("observed_slots", "Slots in which the primary was known or sensed.", b.ObservedSlots, band)
		for kind, slots := range map[string]int64{"secondary": b.SecondaryUnsure, "primary": b.PrimaryUnsure} {
			labels := prometheus.Labels{"band": b.Name, "collision": kind}
			out.counter("unsure_slots", "Slots that may have had a collision which nobody could count.", slots, labels)
		}
		out.counter("secondary_collisions", "Slots in which several secondaries sent.", b.SecondaryCollisions, band)
		out.counter("primary_collisions", "Slots in which a secondary sent beside the primary.", int64(b.PrimaryCollisions), band)
	}
	for _, n := range c.scheduler.Nodes() {
		node := prometheus.Labels{"name": n.Name, "role": string(n.Role)}
		out.flag("node_connected", "1 while the node is connected.", n.Connected, node)
		if n.Connected && n.ClockError >= 0 {
			out.gauge("node_clock_error_seconds", "The node's bound on its clock's error.", n.ClockError, node)
		}
	}
}

// series takes metrics, and leaves out those whose values are not known.
type series chan<- prometheus.Metric

func (out series) user(u outcome.User) {
	user := prometheus.Labels{"user": u.Name}
	out.counter("present_slots", "Slots in which the link had both its ends, and a path between them.", int64(u.PresentSlots), user)
	out.counter("duty_held_slots", "Slots in which the scheduler held the link back, to keep a duty cycle.", u.HeldBack, user)
	out.counter("arrived_packets", "Packets that arrived.", u.Arrived, user)
	out.counter("delivered_packets", "Packets that were acknowledged.", u.Delivered, user)
	out.counter("dropped_packets", "Packets that found the queue full, or were lost with their sender.", u.Dropped, user)
	out.counter("sent_frames", "Transmissions.", u.Sent, user)
	out.counter("nacks", "Transmissions that the receiver refused.", int64(u.Nacks), user)
	out.counter("delay_slots", "The sum of the delivered packets' delays.", int64(u.DelaySlots), user)
	out.gauge("queued_packets", "Packets that wait.", float64(u.Queued), user)
	out.flag("queue_grows", "1 while the queue is seen to grow.", u.QueueGrows, user)
	out.gauge("link_warnings", "How many troubles keep the link from working.", float64(len(u.Warnings)), user)
	out.flag("link_info", "1, with the radio that the link has used.", true, prometheus.Labels{"user": u.Name, "radio": u.Radio})
	for _, cause := range mac.Misses() {
		labels := prometheus.Labels{"user": u.Name, "cause": cause.String()}
		out.counter("missed_slots", "Slots that a sender missed.", u.MissedByCause[cause.String()], labels)
	}
	if u.Delay != nil {
		out.quantiles("delay_seconds", "The delay of the link's packets so far.", *u.Delay, "user", u.Name)
	}
	t := u.Tunnel
	if t == nil {
		return
	}
	out.counter("tunnel_offered_datagrams", "User datagrams that came to the sender.", t.Offered, user)
	for cause, n := range map[string]int64{"overdue": t.Overdue, "overflowed": t.Overflowed, "abandoned": t.Abandoned, "undelivered": t.Undelivered} {
		out.counter("tunnel_dropped_datagrams", "User datagrams that the tunnel dropped.",
			n, prometheus.Labels{"user": u.Name, "cause": cause})
	}
}

func (out series) flow(f outcome.Flow) {
	name := prometheus.Labels{"flow": f.Name}
	out.counter("flow_arrived_datagrams", "Datagrams that arrived at the flow's source.", f.Arrived, name)
	out.counter("flow_delivered_datagrams", "Datagrams that its destination handed on.", f.Delivered, name)
	out.counter("flow_no_route_slots", "Slots in which it had no route.", f.UnroutedSlots, name)
	out.gauge("flow_queued_datagrams", "Datagrams that are on their way.", float64(f.Queued), name)
	out.gauge("flow_throughput_bytes_per_second", "The mean rate so far.", float64(f.Rate)/8, name)
	out.gauge("flow_jitter_seconds", "The mean change in delay from one datagram to the next.", float64(f.Jitter), name)
	out.gauge("flow_on_time_ratio", "The share of its datagrams that met the deadline.", float64(f.OnTime), name)
	out.quantiles("flow_delay_seconds", "The delay from end to end so far.", f.Delay, "flow", f.Name)
	for cause := flow.NotDropped + 1; cause < flow.Causes; cause++ {
		labels := prometheus.Labels{"flow": f.Name, "cause": cause.String()}
		out.counter("flow_dropped_datagrams", "Datagrams that were dropped.", f.DroppedByCause[cause.String()], labels)
	}
}

// quantiles are gauges. Prometheus keeps the label "quantile" for its own summaries.
func (out series) quantiles(name, help string, d outcome.Delays, label, value string) {
	for statistic, seconds := range map[string]analysis.Number{"mean": d.Mean, "p50": d.P50, "p95": d.P95, "p99": d.P99, "max": d.Max} {
		out.gauge(name, help, float64(seconds), prometheus.Labels{label: value, "statistic": statistic})
	}
}

func (out series) put(kind prometheus.ValueType, name, help string, value analysis.Number, labels prometheus.Labels) {
	if value.Exists() {
		out <- prometheus.MustNewConstMetric(prometheus.NewDesc("crnode_"+name, help, nil, labels), kind, float64(value))
	}
}

func (out series) counter(name, help string, value int64, labels prometheus.Labels) {
	out.put(prometheus.CounterValue, name+"_total", help, outcome.Count(value).Number(), labels)
}

func (out series) gauge(name, help string, value float64, labels prometheus.Labels) {
	out.put(prometheus.GaugeValue, name, help, analysis.Number(value), labels)
}

func (out series) flag(name, help string, set bool, labels prometheus.Labels) {
	value := 0.0
	if set {
		value = 1
	}
	out.gauge(name, help, value, labels)
}
