package scenario

import (
	"cmp"
	"fmt"
	"math"
	"path/filepath"
	"slices"

	"crnode/internal/network/traffic"
	"crnode/mac"
	"crnode/radio/iq"
	"crnode/scheduler"
	"crnode/unit"
)

const (
	maxBands, maxUsers, maxChanges = 1024, 1024, 4096
	maxPacketBits                  = 8 * math.MaxUint16

	// defaultSensedSNR is for a primary that has no snr_db of its own.
	defaultSensedSNR = unit.Decibel(10)
	defaultMemory    = 2000
	// longestDelay is a little more than the longest that a real scheduler has.
	longestDelay = 60
	// A queue holds defaultQueue packets, or fewer if all of them together would pass queueBytes.
	defaultQueue, queueBytes = 1 << 17, 1 << 30
)

var (
	topKeys = []string{"seed", "slot", "detector", "channel", "scheduler", "radio", "band", "user", "change", "duty", "host", "flow",
		"propagation"}
	slotKeys      = []string{"duration", "sensing", "guard", "packet_bits", "max_packets", "rounds"}
	schedulerKeys = []string{"policy", "learn", "memory_slots", "hold_slots", "evenly", "observation_delay", "routing"}
	radioKeys     = []string{"sample_rate", "latency", "retune", "crystal_ppm", "dc_offset", "eight_bit", "frame",
		"delay_spread", "doppler"}
	recordingKeys = []string{"sample_rate", "center", "format", "calibration"}
	bandKeys      = slices.Concat([]string{"name", "frequency", "bandwidth", "recording", "sensed_snr_db",
		"max_collision"}, activityKeys, recordingKeys, bandPlaceKeys)
	userKeys = []string{"name", "arrival_rate", "success", "snr_db", "queue_limit", "fixed_band", "priority",
		"burst_slots", "saturated", "trace", "from", "to"}

	tables = []struct {
		where string
		keys  []string
	}{
		{"at the top, before any table", topKeys[:1]}, {"under [slot]", slotKeys}, {"under [detector]", detectorKeys},
		{"under [scheduler]", schedulerKeys}, {"under [[user]]", userKeys}, {"under [[band]]", bandKeys}, {"under [radio]", radioKeys},
		{"under [[duty]]", dutyKeys}, {"under [[host]]", hostKeys}, {"under [channel]", channelKeys},
		{"under [propagation]", propagationKeys}, {"under [[flow]]", flowKeys},
	}
)

// Parse checks the scenario, after applying any overrides.
func (s Source) Parse(overrides ...Override) (*Scenario, error) {
	root, err := s.tree()
	if err != nil {
		return nil, err
	}
	if len(root.items) == 0 {
		return nil, fmt.Errorf("%s: the file is empty; `cr-node init` writes a scenario to start from", s.Name)
	}
	r := &reader{source: s}
	if s.path != "" {
		r.inputs = []string{s.path}
	}
	overrides, r.postponed = postpone(overrides)
	for _, o := range overrides {
		if err := o.apply(root); err != nil {
			return nil, err
		}
	}
	scenario := r.scenario(root)
	if r.err == nil {
		scenario.Warnings, scenario.Inputs = r.warnings, r.inputs
	}
	if r.err != nil {
		return nil, r.err
	}
	return scenario, nil
}

func (r *reader) scenario(root *node) *Scenario {
	r.table(root, "the scenario", topKeys...)
	s := &Scenario{
		Name:     r.source.Name,
		Seed:     uint64(r.integer(root.get("seed"), 1, 0, math.MaxInt64)),
		Slot:     r.slot(root),
		Detector: r.detector(root.get("detector"), root.get("propagation") != nil),
	}
	s.Radio = r.radio(root, s.Slot)
	s.Changes = r.site(root, s)
	s.Scheduler = r.scheduler(root.get("scheduler"), s)
	r.complete(root, "user", r.placedUsers(root, s, s.Changes))
	most := maxUsers
	if s.Propagation != nil {
		most = maxLinks
	}
	users := r.list(root, "user", most)
	names := r.names(users, "user", userKeys)
	if len(s.Bands) == 0 || len(users) == 0 {
		r.failf(root, "a scenario needs at least one [[band]] and one [[user]]")
		return nil
	}
	queue := min(defaultQueue, queueBytes/(len(users)*(s.Slot.PacketBytes()+32)))
	flows := r.list(root, "flow", maxFlows)
	r.loadOptional = len(flows) > 0 || s.Propagation != nil || len(s.Addressed()) > 0
	for i, name := range names {
		s.Users = append(s.Users, r.user(users[i], name, s, queue))
	}
	r.extensions(root, s, users)
	r.checkHosts(s, users)
	r.flows(flows, s)
	for _, n := range r.list(root, "change", maxChanges) {
		if n.get("host") == nil {
			s.Changes = append(s.Changes, r.changes(n, s)...)
		}
	}
	for _, n := range r.list(root, "duty", maxDuties) {
		s.Duties = append(s.Duties, r.duty(n, s))
	}
	// Long holds that are drawn at random would now waste a duty cycle's airtime, and now run into it.
	if s.Scheduler.EvenlyPlace == "" && s.Scheduler.HoldSlots > 1 && len(s.Duties) > 0 {
		s.Scheduler.Evenly = true
	}
	sortChanges(s.Changes)
	r.checkPhases(s)
	return s
}

// site reads the hosts, the bands and the paths between them, and returns the changes of those paths.
func (r *reader) site(root *node, s *Scenario) (changes []Change) {
	if s.Propagation = r.propagation(root.get("propagation"), s.Seed); s.Propagation != nil {
		s.Detector = cmp.Or(s.Detector, &Detector{FalseAlarm: DefaultFalseAlarm})
	}
	r.complete(root, "host", r.fileHosts(root, s.Propagation))
	r.hosts(root, s)
	r.complete(root, "band", fileBands(root, s.Propagation))
	bands := r.list(root, "band", maxBands)
	for i, name := range r.names(bands, "band", bandKeys) {
		s.Bands = append(s.Bands, r.band(bands[i], name, s))
	}
	r.warnOfLoneRoamers(bands, s)
	if s.Propagation != nil && len(bands) == 0 {
		r.failf(root, "a scenario needs at least one [[band]]")
	}
	if changes = r.measure(s); s.Propagation != nil && r.err == nil {
		r.checkPlaces(s, bands)
		r.enlistSensors(root.get("detector"), s)
	}
	changes = append(changes, r.travels(s)...)
	for _, n := range r.list(root, "change", maxChanges) {
		if n.get("host") != nil {
			changes = append(changes, r.changes(n, s)...)
		}
	}
	sortChanges(changes)
	return changes
}

func (r *reader) slot(root *node) mac.Timing {
	const name = "[slot]"
	if root.get("slot") == nil {
		r.failf(root, "a scenario needs [slot], with duration, sensing and packet_bits")
	}
	n := r.table(root.get("slot"), name, slotKeys...)
	t := mac.Timing{
		Duration:   r.duration(r.required(n, name, "duration")),
		Sensing:    r.duration(r.required(n, name, "sensing")),
		Guard:      r.duration(n.get("guard")),
		PacketBits: int(r.integer(r.required(n, name, "packet_bits"), 1, 1, maxPacketBits)),
	}
	if most := r.integer(n.get("max_packets"), 1, 1, mac.MaxPackets); most > 1 {
		t.MaxPackets = int(most)
	}
	if err := t.Validate(); err != nil && r.err == nil {
		culprit := "guard"
		if t.Duration == 0 {
			culprit = "duration"
		} else if t.Sensing == 0 || t.Sensing >= t.Duration {
			culprit = "sensing"
		}
		r.failf(n.get(culprit), "%w", err)
	}
	return t
}

func (r *reader) scheduler(n *node, s *Scenario) Scheduler {
	n = r.table(n, "[scheduler]", schedulerKeys...)
	// TCP cannot fill a route whose turns come at random.
	evenly := len(s.Addressed()) > 0
	if given := n.get("evenly"); given != nil {
		evenly = r.flag(given)
	}
	given := func(key string) Place {
		if n.get(key) == nil {
			return ""
		}
		return r.place(n.get(key))
	}
	policies, routing := scheduler.Policies(), FewestHops
	if s.Propagation != nil {
		routing = Optimal
	}
	return Scheduler{
		Policy:      policies[r.choice(n.get("policy"), slices.Index(policies, string(scheduler.LP)), "policy", policies)],
		Routing:     Routing(r.choice(n.get("routing"), int(routing), "routing", routingNames)),
		Learn:       r.flag(n.get("learn")),
		MemorySlots: int(r.integer(n.get("memory_slots"), defaultMemory, 100, 1e9)),
		HoldSlots:   int(r.integer(n.get("hold_slots"), 0, 1, 1e6)),
		Evenly:      evenly,
		EvenlyPlace: given("evenly"),
		MemoryPlace: given("memory_slots"),

		ObservationDelay: int(r.integer(n.get("observation_delay"), 0, 1, longestDelay)),
	}
}

// names checks each table's keys, and that it has a name of its own.
func (r *reader) names(list []*node, what string, keys []string) (names []string) {
	for i, n := range list {
		list[i] = r.table(n, "[["+what+"]]", keys...)
		key := r.required(list[i], "[["+what+"]]", "name")
		name := r.name(key)
		if first := slices.Index(names, name); first >= 0 && key != nil {
			r.failf(key, "duplicate %s name %q: line %d has it too", what, name, list[first].line)
		}
		names = append(names, name)
	}
	return names
}

func (r *reader) band(n *node, name string, s *Scenario) Band {
	what, t := fmt.Sprintf("band %q", name), s.Slot
	b := Band{
		Name: name, Place: r.place(n),
		Frequency: r.hertz(n.get("frequency")), Bandwidth: r.hertz(n.get("bandwidth")),
		MaxCollision: r.probability(n.get("max_collision"), 1),
	}
	if b.Frequency != 0 && b.Frequency < b.Bandwidth/2 {
		r.failf(n.get("frequency"), "frequency (%v) is below half the bandwidth (%v): is its unit missing?", b.Frequency, b.Bandwidth)
	}
	if t.MaxPackets > 1 && b.Bandwidth == 0 {
		r.failf(n, "slot.max_packets needs each band's bandwidth, to know what a higher rate costs, and %s has none", what)
	}
	r.oneOf(n, what, slices.Concat(activityKeys, []string{"recording"})...)
	r.placePrimary(n, &b, s)
	b.Activity = r.activity(n, b, t.Duration)
	b.Recording = r.recording(n)
	b.SensedSNR = defaultSensedSNR
	if b.Primary != nil && b.Transmitter == nil {
		b.SensedSNR = b.Primary.SNR
	}
	b.SensedSNR = r.decibels(n.get("sensed_snr_db"), b.SensedSNR)
	return b
}

func (r *reader) needBandwidth(n *node, b Band) {
	if b.Bandwidth == 0 {
		r.failf(n, "snr_db needs a bandwidth, and band %q (%s) has none", b.Name, b.Place)
	}
}

func (r *reader) recording(band *node) *Recording {
	n := band.get("recording")
	if n == nil {
		for _, key := range recordingKeys {
			if stray := band.get(key); stray != nil {
				r.failf(stray, "%s describes a recording, and this band has none", key)
			}
		}
		return nil
	}
	rec := &Recording{
		Path: r.path(n), Calibration: r.path(band.get("calibration")), Place: r.place(n),
		Given: iq.Info{Rate: r.hertz(band.get("sample_rate")), Center: r.hertz(band.get("center"))},
	}
	if format := band.get("format"); format != nil {
		var err error
		if rec.Given.Format, err = iq.ParseFormat(r.text(format)); err != nil {
			r.failf(format, "%w", err)
		}
	}
	return rec
}

// input is the path of a file whose content becomes a part of the scenario.
func (r *reader) input(n *node) string {
	path := r.path(n)
	if !slices.Contains(r.inputs, path) {
		r.inputs = append(r.inputs, path)
	}
	return path
}

func (r *reader) path(n *node) string {
	path := r.text(n)
	if path == "" || filepath.IsAbs(path) {
		return path
	}
	// Not Join, which would leave "-" to mean standard input.
	return r.source.dir + string(filepath.Separator) + filepath.FromSlash(path)
}

func (r *reader) user(n *node, name string, s *Scenario, queue int) User {
	what := fmt.Sprintf("user %q", name)
	u := User{
		Name:       name,
		Place:      r.place(n),
		Ends:       r.ends(n, what, s),
		QueueLimit: int(r.integer(n.get("queue_limit"), int64(queue), 1, math.MaxInt32)),
		FixedBand:  scheduler.NoBand,
		Priority:   int(r.integer(n.get("priority"), 1, 1, maxUsers)),
	}
	if u.Ends == nil && s.Propagation != nil {
		r.failf(n, "%s needs from and to, since in a network with places each link joins two hosts", what)
	}
	u.Success, u.SNR = r.link(n, what, s)
	u.ArrivalRate, u.Traffic = r.traffic(n, what, s.Slot)
	if pin := n.get("fixed_band"); pin != nil {
		u.FixedBand = r.choice(pin, 0, "band", s.BandNames())
	}
	return u
}

// link reads one of success and snr_db, or neither if there are places.
func (r *reader) link(n *node, what string, s *Scenario) (success []float64, snr []unit.Decibel) {
	if s.Propagation != nil {
		if stray := cmp.Or(n.get("snr_db"), n.get("success")); stray != nil {
			r.failf(stray, "%s cannot stand beside [propagation]: the link follows from its hosts' places and power_dbm", stray.key)
		}
		return nil, nil
	}
	r.oneOf(n, what, "success", "snr_db")
	success = perBand(r, n.get("success"), len(s.Bands), r.probability)
	snr = perBand(r, n.get("snr_db"), len(s.Bands), r.decibels)
	for j := range snr {
		r.needBandwidth(n.get("snr_db"), s.Bands[j])
	}
	return success, snr
}

// traffic reads a user's.
func (r *reader) traffic(n *node, what string, t mac.Timing) (rate float64, p traffic.Pattern) {
	switch p, _ = r.pattern(n, what, t, false); {
	case p.Saturated:
		return float64(t.Packets()), p
	case r.err == nil && p.Replays():
		return p.Rate(), p
	case !r.loadOptional:
		r.required(n, what, "arrival_rate")
	}
	return r.load(n.get("arrival_rate"), t), p
}

// pattern reads all of some traffic but its arrival_rate. A trace keeps its sizes if those are wanted. port is an MGEN script's.
func (r *reader) pattern(n *node, what string, t mac.Timing, sized bool) (p traffic.Pattern, port uint16) {
	p.Saturated = r.flag(n.get("saturated"))
	trace := n.get("trace")
	if trace == nil && !p.Saturated {
		p.BurstSlots = float64(r.integer(n.get("burst_slots"), 0, 1, 1e9))
		return p, 0
	}
	if stray := cmp.Or(n.get("arrival_rate"), n.get("burst_slots")); stray != nil || (trace != nil && p.Saturated) {
		r.failf(cmp.Or(stray, trace), "%s can have only one of arrival_rate, saturated and trace", what)
	}
	if trace == nil || r.err != nil {
		return p, 0
	}
	p, port, err := readTrace(r.input(trace), t.Duration, sized, func(warning string) { r.warnings = append(r.warnings, warning) })
	if err != nil {
		r.failf(trace, "%w", err)
	}
	return p, port
}

// load reads a user's packets a slot.
func (r *reader) load(n *node, t mac.Timing) float64 {
	if n == nil {
		return 0
	}
	value := r.number(n)
	switch {
	case t.MaxPackets > 1 && !(value >= 0 && value <= float64(t.MaxPackets)):
		r.failf(n, "%s (%s) must be between 0 and slot.max_packets (%d)", n.key, n.text, t.MaxPackets)
	case value > 1 && t.MaxPackets <= 1:
		r.failf(n, "%s (%s) is a probability, so it must be between 0 and 1, unless slot.max_packets allows more", n.key, n.text)
	case t.MaxPackets <= 1:
		return r.probability(n, 0)
	}
	return value
}
