package combinations

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
)

// draft is a scenario as tables of keys, so that any of them can be left out.
type draft []table

type table struct {
	header string
	keys   map[string]string
}

func (t table) set(key, format string, args ...any) { t.keys[key] = fmt.Sprintf(format, args...) }

func (d draft) count(header string) (tables int) {
	for _, t := range d {
		if t.header == header {
			tables++
		}
	}
	return tables
}

// String cuts each list of values by band to the bands that are left.
func (d draft) String() string {
	var text strings.Builder
	for _, t := range d {
		if len(t.keys) > 0 {
			fmt.Fprintln(&text, t.header)
		}
		for _, key := range slices.Sorted(maps.Keys(t.keys)) {
			value := t.keys[key]
			if list, isList := strings.CutPrefix(value, "["); isList && (key == "success" || key == "snr_db") {
				value = "[" + strings.Join(strings.Split(strings.TrimSuffix(list, "]"), ",")[:d.count("[[band]]")], ",") + "]"
			}
			fmt.Fprintf(&text, "%s = %s\n", key, value)
		}
	}
	return text.String()
}

func (d draft) clone() draft {
	c := slices.Clone(d)
	for i := range c {
		c[i].keys = maps.Clone(c[i].keys)
	}
	return c
}

// smaller lists the drafts that lack one table, or one key.
func (d draft) smaller() (drafts []draft) {
	for i := range d {
		drafts = append(drafts, slices.Delete(d.clone(), i, i+1))
	}
	for i, t := range d {
		for _, key := range slices.Sorted(maps.Keys(t.keys)) {
			c := d.clone()
			delete(c[i].keys, key)
			if key == "from" {
				delete(c[i].keys, "to")
			}
			drafts = append(drafts, c)
		}
	}
	return drafts
}

// shrink leaves out all that a draft can do without, and still fail.
func (d draft) shrink(fails func(draft) bool) draft {
	for {
		smaller := d.smaller()
		i := slices.IndexFunc(smaller, fails)
		if i < 0 {
			return d
		}
		d = smaller[i]
	}
}

// mixer draws a scenario. Every key that a scenario can have belongs here.
type mixer struct {
	*rand.Rand
	draft
	seed                         uint64
	bands, users, hosts, packets int
	// sampled asks for one that the iq radio can run.
	sampled bool
	// placed asks for one with places, and geodetic for those as latitudes and longitudes.
	placed, geodetic bool
}

func (m *mixer) add(header string) table {
	m.draft = append(m.draft, table{header, map[string]string{}})
	return m.draft[len(m.draft)-1]
}

func (m *mixer) oneIn(n int) bool { return m.IntN(n) == 0 }

func (m *mixer) between(low, high float64) float64 { return low + (high-low)*m.Float64() }

// sometimes gives a key one of some values, in one of so many scenarios.
func (m *mixer) sometimes(n int, t table, key string, values ...string) {
	if m.oneIn(n) {
		t.keys[key] = values[m.IntN(len(values))]
	}
}

func mix(seed uint64) (d draft, sampled bool) {
	m := &mixer{Rand: rand.New(rand.NewPCG(seed, 23)), seed: seed, sampled: seed%25 == 0, placed: seed%3 == 2}
	m.bands, m.users, m.packets = 1+m.IntN(4), 1+m.IntN(4), 1
	m.add("").set("seed", "%d", seed)
	m.slot()
	m.scheduler(seed)
	m.detector()
	m.sometimes(5, m.add("[channel]"), "capture", "true")
	m.radio()
	for j := range m.bands {
		m.band(j)
	}
	if m.oneIn(3) || m.placed {
		m.hosts = 2 + m.IntN(3)
	}
	if m.placed && m.oneIn(2) {
		m.hosts, m.users = 4, m.users+1
	}
	for h := range m.hosts {
		m.host(h)
	}
	ranked := m.oneIn(4)
	for k := range m.users {
		m.user(k, ranked)
	}
	if m.hosts > 0 && m.oneIn(2) {
		if m.oneIn(2) {
			m.crossLinks()
		}
		m.flows()
	}
	for range m.IntN(5) / 2 * m.IntN(2) {
		m.duty()
	}
	if m.oneIn(8) {
		m.change()
	}
	if m.placed {
		m.place()
	}
	return m.draft, m.sampled
}

func (m *mixer) slot() {
	t := m.add("[slot]")
	t.set("duration", `"20ms"`)
	m.sometimes(1, t, "sensing", `"200us"`, `"500us"`, `"2ms"`)
	m.sometimes(1, t, "packet_bits", "256", "512", "1024")
	m.sometimes(4, t, "guard", `"100us"`, `"1ms"`)
	m.sometimes(3, t, "rounds", "2", "3")
	if m.oneIn(8) {
		m.packets = 2 + m.IntN(3)
		t.set("max_packets", "%d", m.packets)
	}
	if m.sampled {
		t.keys["sensing"], t.keys["guard"], t.keys["packet_bits"] = `"2ms"`, `"1ms"`, "256"
	}
}

// The planned policies come up more often, since there is more to hold them to.
var policies = []string{
	"lp", "maxweight", "fixed", "random", "myopic", "rho-rand", "wild", "lp", "maxweight", "program",
	"lp", "maxweight", "fixed", "random", "whittle", "mctopm", "pouncer", "lp", "agents",
}

func (m *mixer) scheduler(seed uint64) {
	t := m.add("[scheduler]")
	t.set("policy", "%q", policies[seed%uint64(len(policies))])
	m.sometimes(8, t, "learn", "true")
	m.sometimes(8, t, "memory_slots", "1000", "5000")
	m.sometimes(4, t, "hold_slots", "2", "5", "20")
	m.sometimes(5, t, "evenly", "true", "true", "false")
	m.sometimes(5, t, "observation_delay", "2", "10")
}

func (m *mixer) detector() {
	if m.oneIn(3) {
		return
	}
	t := m.add("[detector]")
	if m.sometimes(3, t, "detection", "0.9", "0.95"); len(t.keys) == 0 {
		m.sometimes(1, t, "false_alarm", "0.01", "0.1")
	}
	m.sometimes(4, t, "signal", `"constant-envelope"`)
	m.sometimes(5, t, "fading", "true")
	if m.sometimes(6, t, "sensors", "3"); t.keys["sensors"] != "" {
		m.sometimes(1, t, "fusion", `"or"`, `"and"`, `"majority"`, `"sum"`, `"2-of-3"`)
	}
}

func (m *mixer) radio() {
	t := m.add("[radio]")
	for _, setting := range []string{
		`sample_rate = "1.024MHz"`, "frame = 2", `latency = "200us"`, `retune = "20ms"`, "crystal_ppm = 1", "dc_offset = 0.01",
		"eight_bit = true", `delay_spread = "100ns"`, `doppler = "2Hz"`,
	} {
		key, value, _ := strings.Cut(setting, " = ")
		m.sometimes(8, t, key, value)
	}
}

func (m *mixer) band(j int) {
	t := m.add("[[band]]")
	t.set("name", `"b%d"`, j)
	t.set("frequency", `"%.1fMHz"`, 868.1+0.2*float64(j))
	t.set("bandwidth", `"50kHz"`)
	m.sometimes(1, t, "sensed_snr_db", "-6", "-2", "2", "10")
	m.sometimes(2, t, "max_collision", "0.02", "0.05", "0.2")
	if j == 0 && !m.sampled && m.oneIn(40) {
		t.set("recording", "%q", recordingFile)
		t.keys["sample_rate"], t.keys["center"], t.keys["format"] = `"50kHz"`, `"868.1MHz"`, `"cs8"`
		return
	}
	m.activity(t)
	// The roamers come of a stream of their own, so that the bands agree on them.
	if own := rand.New(rand.NewPCG(m.seed, 1)); own.IntN(8) == 0 && !m.oneIn(4) {
		for _, key := range []string{"availability", "primary", "markov", "on_off", "occupancy"} {
			delete(t.keys, key)
		}
		if own.IntN(3) > 0 {
			t.set("hopping", `{ name = "radar", order = %q, dwell_slots = %d }`, []string{"sweep", "random"}[own.IntN(2)], 1+own.IntN(4))
			return
		}
		delete(t.keys, "max_collision")
		t.set("jammer", "{ delay_slots = %d }", 1+own.IntN(3))
	}
}

func (m *mixer) activity(t table) {
	switch m.IntN(8) {
	case 0, 1:
		t.set("primary", "{ arrival_rate = %.2f, snr_db = 15 }", m.between(0.1, 0.5))
	case 2:
		t.set("markov", "{ stay_free = %.2f, become_free = %.2f }", m.between(0.3, 0.95), m.between(0.05, 0.7))
	case 3:
		t.set("on_off", `{ mean_idle = "%.0fms", mean_busy = "%.0fms" }`, m.between(100, 600), m.between(20, 300))
	case 4:
		t.set("occupancy", "{ file = %q, threshold_db = -85 }", []string{periodicFile, measuredFile}[m.IntN(2)])
		if m.IntN(3) == 0 {
			t.set("occupancy", `{ file = %q, column = "channel2", busy_value = 0 }`, tableFile)
		}
	default:
		t.set("availability", "%.2f", m.between(0.2, 1))
	}
}

// host also has the keys that are for `up`, which a simulation must pass over.
func (m *mixer) host(h int) {
	t := m.add("[[host]]")
	t.set("name", `"h%d"`, h)
	m.sometimes(4, t, "full_duplex", "true")
	m.sometimes(10, t, "address", fmt.Sprintf(`"10.78.0.%d/24"`, h+1))
	if t.keys["address"] != "" {
		t.keys["sudo"], t.keys["subnets"] = "true", fmt.Sprintf(`"192.168.%d.0/24"`, h)
	}
	if t.set("rx", `"rtlsdr://0"`); m.oneIn(10) {
		t.keys["tx"], t.keys["allow"], t.keys["ssh"], t.keys["udp"] = `"soapy://driver=lime"`, `"868MHz-869MHz"`, `"pi@lab"`, `"192.0.2.1"`
		t.keys["calibration"], t.keys["state"], t.keys["system_clock"], t.keys["sensor"] = `"a.json"`, `"b.json"`, `"1ms"`, "false"
	}
}

func (m *mixer) user(k int, ranked bool) {
	t := m.add("[[user]]")
	t.set("name", `"u%d"`, k)
	m.link(t)
	switch m.IntN(12) {
	case 0, 1, 2:
		t.set("saturated", "true")
	case 3:
		t.set("trace", "%q", traceFile)
	default:
		t.set("arrival_rate", "%.3f", float64(m.packets)*m.between(0.02, 0.8)/float64(m.users))
		m.sometimes(6, t, "burst_slots", "3", "10")
	}
	m.sometimes(12, t, "queue_limit", "5", "100", "50000")
	m.sometimes(8, t, "fixed_band", fmt.Sprintf(`"b%d"`, k%m.bands))
	if ranked {
		t.set("priority", "%d", 1+m.IntN(3))
	}
	if m.hosts == 0 || (m.oneIn(8) && !m.placed) {
		return
	}
	from := m.IntN(m.hosts)
	t.set("from", `"h%d"`, from)
	t.set("to", `"h%d"`, (from+1+m.IntN(m.hosts-1))%m.hosts)
}

func (m *mixer) link(t table) {
	key, low, high := "success", 0.3, 1.0
	if m.oneIn(2) {
		key, low, high = "snr_db", 3, 25
	}
	var values []string
	for range m.bands {
		values = append(values, fmt.Sprintf("%.2f", m.between(low, high)))
	}
	t.set(key, "[%s]", strings.Join(values, ","))
}

func (m *mixer) duty() {
	t := m.add("[[duty]]")
	m.sometimes(1, t, "range", `"868MHz-868.2MHz"`, `"868MHz-868.4MHz"`, `"868MHz-869MHz"`)
	m.sometimes(1, t, "share", "0.02", "0.1", "0.3")
	m.sometimes(2, t, "window", `"2s"`, `"20s"`, `"200s"`)
}

func (m *mixer) change() {
	t := m.add("[[change]]")
	t.set("slot", "%d", 100+m.IntN(20_000))
	switch m.IntN(3) {
	case 0:
		t.set("band", `"b%d"`, m.bands-1)
		m.activity(t)
	case 1:
		t.set("user", `"u0"`)
		m.link(t)
	default:
		t.set("user", `"u0"`)
		t.set("arrival_rate", "%.2f", m.between(0, 0.5))
	}
}
