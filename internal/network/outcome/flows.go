package outcome

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"crnode/internal/histogram"
	"crnode/internal/network/analysis"
	"crnode/internal/network/flow"
	"crnode/internal/network/scenario"
	"crnode/unit"
)

const (
	// A flow's delays are counted in so many parts of a slot.
	ticksPerSlot = 128
	// mostProcesses are kept apart. Beyond that, those that have ended are added up.
	mostProcesses = 4096
)

// Flow is one's result from end to end. Its counts are of datagrams, and Arrived is always Delivered + Queued + Dropped.
type Flow struct {
	Name           string           `json:"name"`
	From           string           `json:"from"`
	To             string           `json:"to"`
	Arrived        int64            `json:"arrived"`
	Delivered      int64            `json:"delivered"`
	Queued         int64            `json:"queued"`
	Dropped        int64            `json:"dropped"`
	DroppedByCause map[string]int64 `json:"dropped_by_cause"`
	// Throughput is in each of the run's slots.
	Throughput          analysis.Number `json:"throughput"`
	Rate                analysis.Number `json:"throughput_bps"`
	PredictedThroughput analysis.Number `json:"predicted_throughput"`
	Side                analysis.Side   `json:"predicted_throughput_bound,omitempty"`
	Delay               Delays          `json:"delay_s"`
	// Jitter is the mean change in delay from one datagram to the next.
	Jitter analysis.Number `json:"jitter_s"`
	// OnTime is the share of those that arrived which met the Deadline, if there is one.
	Deadline analysis.Number `json:"deadline_s"`
	OnTime   analysis.Number `json:"on_time"`
	// UnroutedSlots are those in which it had no route.
	UnroutedSlots int64    `json:"no_route_slots"`
	Warnings      []string `json:"warnings,omitempty"`
}

// Prediction is the predicted throughput for a table, marked unless it is exact.
func (f Flow) Prediction() string {
	return User{PredictedThroughput: f.PredictedThroughput, Side: f.Side}.Prediction()
}

// RateText is the throughput in bits, for a table.
func (f Flow) RateText() string {
	if !f.Rate.Exists() {
		return f.Rate.Text(0)
	}
	return unit.BitRate(f.Rate).String()
}

// Causes says how many were dropped for each.
func (f Flow) Causes() string {
	var parts []string
	for _, cause := range slices.Sorted(maps.Keys(f.DroppedByCause)) {
		parts = append(parts, fmt.Sprintf("%d as %s", f.DroppedByCause[cause], cause))
	}
	return strings.Join(parts, ", ")
}

// Process is one that serves a host.
type Process struct {
	Host int
	Life uint32
}

// flowBook is the ledger's part for the flows.
type flowBook struct {
	network   *flow.Network
	processes map[Process]*processBook
	accounts  map[int]*flowAccount
	// routes are those of the latest slots, of which there were so many.
	routes      *analysis.Routes
	routedSlots int64
	// disturbed is set once a process has been away, or a scheduler.
	disturbed bool
}

type processBook struct {
	away  bool
	flows map[int]*numberedCounts
}

type numberedCounts struct {
	flow.Counts
	number int64
}

type flowAccount struct {
	// earlier sums the processes that are no longer kept, and the notices that nobody could be given.
	earlier   flow.Counts
	delays    histogram.Histogram
	predicted forecast
	unrouted  int64
}

func (b *flowBook) account(number int) *flowAccount {
	if b.accounts[number] == nil {
		b.accounts[number] = new(flowAccount)
	}
	return b.accounts[number]
}

// BookNews takes a process's.
func (l *Ledger) BookNews(from Process, news *flow.News) {
	b := &l.flows
	p := b.processes[from]
	if p == nil {
		b.forgetEnded()
		p = &processBook{flows: map[int]*numberedCounts{}}
		b.processes[from] = p
	}
	b.disturbed = b.disturbed || news.Resumed
	for _, c := range news.Counts {
		if known := p.flows[c.Flow]; known == nil {
			b.account(c.Flow)
			p.flows[c.Flow] = &numberedCounts{c, news.Number}
		} else if known.number < news.Number {
			*known = numberedCounts{c, news.Number}
		}
	}
	slot := float64(l.stretch.phase.Slot.Duration)
	for _, d := range news.Delays {
		b.account(d.Flow).delays.Add(int64(math.Round(float64(d.Time) / slot * ticksPerSlot)))
	}
}

// SetAway tells whether a process has left the run. What it held counts as lost, unless it comes back.
func (l *Ledger) SetAway(p Process, away bool) {
	if book := l.flows.processes[p]; book != nil {
		book.away = away
	}
	l.flows.disturbed = l.flows.disturbed || away
}

// BookDrop counts a notice whose destination is away.
func (l *Ledger) BookDrop(n flow.Notice) { l.flows.account(n.Flow).earlier.Dropped[n.Cause]++ }

func (b *flowBook) forgetEnded() {
	for key, p := range b.processes {
		if len(b.processes) < mostProcesses {
			return
		}
		if p.away {
			for number, c := range p.flows {
				c.Held = 0
				b.account(number).earlier.Add(&c.Counts)
			}
			delete(b.processes, key)
		}
	}
}

// follow takes each slot's routes.
func (b *flowBook) follow(routes *analysis.Routes) {
	if routes != b.routes {
		for number := range b.network.Flows {
			b.account(number).unrouted = b.unrouted(number)
		}
		b.routes, b.routedSlots = routes, 0
	}
	b.routedSlots++
}

func (b *flowBook) cutOff(number int) bool {
	return b.routes != nil && number < len(b.routes.Flows) && b.routes.Flows[number] == nil
}

func (b *flowBook) unrouted(number int) int64 {
	if b.cutOff(number) {
		return b.account(number).unrouted + b.routedSlots
	}
	return b.account(number).unrouted
}

// sums adds up each flow's counts. Their Held ones are those of the processes that are present.
func (b *flowBook) sums() map[int]*flow.Counts {
	sums := map[int]*flow.Counts{}
	for number, a := range b.accounts {
		sums[number] = new(a.earlier)
	}
	// In a fixed order, since sums of floats depend on it.
	byKey := func(x, y Process) int { return cmp.Or(x.Host-y.Host, cmp.Compare(x.Life, y.Life)) }
	for _, key := range slices.SortedFunc(maps.Keys(b.processes), byKey) {
		for number, c := range b.processes[key].flows {
			counts := c.Counts
			if b.processes[key].away {
				counts.Held = 0
			}
			sums[number].Add(&counts)
		}
	}
	return sums
}

// predicted is a flow's forecast, with the latest stretch.
func (l *Ledger) predicted(number int) forecast {
	s, before := &l.stretch, l.flows.account(number).predicted
	if number >= len(s.phase.Flows) || slices.Contains(s.radios, Absent) {
		return before
	}
	p := s.phase.FlowThroughput(number)
	if before.slots > 0 && p.Value > before.mean {
		// What has been left waiting can leave now.
		p.Side = analysis.Combine(p.Side, analysis.LowerBound)
	}
	return before.with(p, s.slots)
}

// addFlows gives a result the scenario's flows, any other IP traffic, and the own traffic of the links that relay.
func (l *Ledger) addFlows(r *Result) {
	b := &l.flows
	for number := range b.network.Flows {
		b.account(number)
	}
	sums := b.sums()
	for _, number := range slices.Sorted(maps.Keys(sums)) {
		f := l.flow(number, sums[number])
		if link := number - b.network.Own(0); link < 0 || link >= b.network.Links {
			r.Flows = append(r.Flows, f)
		} else {
			r.Users[link].Own = &f
		}
	}
}

func (l *Ledger) flow(number int, c *flow.Counts) Flow {
	b, slot := &l.flows, l.stretch.phase.Slot.Duration
	described, predicted := b.network.Flow(number), l.predicted(number)
	if described.To == flow.NextHost {
		u := l.stretch.phase.Users[number-b.network.Own(0)]
		ends := cmp.Or(u.Ends, new(scenario.Ends))
		described.Name, described.From, described.To = u.Name, ends.From, ends.To
	}
	f := Flow{
		Name:                described.Name,
		From:                b.network.Hosts[described.From].Name,
		To:                  b.network.Hosts[described.To].Name,
		Arrived:             max(c.Arrived, c.Delivered),
		Delivered:           c.Delivered,
		DroppedByCause:      map[string]int64{},
		Throughput:          ratio(c.Delivered, int64(l.slots)),
		Rate:                ratio(c.Bits, int64(l.slots)) / analysis.Number(slot.Seconds()),
		PredictedThroughput: predicted.over(int64(l.slots)),
		Delay:               newDelays(analysis.Number(c.Delay/float64(c.Delivered)), &b.account(number).delays, float64(slot)/ticksPerSlot),
		Jitter:              analysis.Number(c.Jitter / float64(max(0, c.Delivered-1))),
		Deadline:            analysis.NoNumber,
		OnTime:              analysis.NoNumber,
		UnroutedSlots:       b.unrouted(number),
	}
	if f.PredictedThroughput.Exists() {
		f.Side = predicted.side
	}
	if b.disturbed {
		// What nobody holds has gone with a process. The destination finds that out only later, or never.
		c.Dropped[flow.Lost] += max(0, f.Arrived-f.Delivered-c.Held-c.Drops())
	}
	// The destination's news may be newer than the source's.
	for cause, count := range c.Dropped {
		if count = min(count, f.Arrived-f.Delivered-f.Dropped); count > 0 && cause != int(flow.NotDropped) {
			f.DroppedByCause[flow.Cause(cause).String()] = count
			f.Dropped += count
		}
	}
	if f.Queued = f.Arrived - f.Delivered - f.Dropped; described.Deadline > 0 {
		f.Deadline, f.OnTime = analysis.Number(described.Deadline.Seconds()), ratio(f.Delivered, f.Arrived)
	}
	if b.cutOff(number) {
		f.Warnings = append(f.Warnings, "it has no route, since a link or a host on each way is dead")
	} else if f.UnroutedSlots > 0 {
		f.Warnings = append(f.Warnings, fmt.Sprintf("it had no route in %d slots", f.UnroutedSlots))
	}
	if full := c.Dropped[flow.QueueFull]; full > 0 {
		f.Warnings = append(f.Warnings, fmt.Sprintf("full queues on its way dropped %d", full))
	}
	return f
}

// judgeFlows corrects a verdict that went by the links alone.
func (l *Ledger) judgeFlows(r *Result) {
	b, phase := &l.flows, l.stretch.phase
	doubtful := b.routes != nil && b.routes != phase.Plan.Routes && slices.Contains(l.stretch.radios, Absent)
	for number, f := range r.Flows {
		if b.cutOff(number) && phase.Flows[number].Rate > 0 {
			r.Verdict = Overloaded
		}
		lacksRoute := b.cutOff(number) || f.DroppedByCause[flow.NoRoute.String()] > 0
		doubtful = doubtful || lacksRoute || f.DroppedByCause[flow.QueueFull.String()] > 0
	}
	if doubtful && r.Verdict == Stable {
		r.Verdict = Unproven
	}
}
