package combinations

import (
	"fmt"
	"math/rand/v2"
	"slices"
)

// The files of measured sites have so many hosts.
const (
	lossFile, k7File = "losses.csv", "site.k7"
	measuredHosts    = 7
)

// measuredSites returns those files.
func measuredSites(rng *rand.Rand) (losses, k7 []byte) {
	losses, k7 = []byte("from,to,loss_db\n"), []byte("{\"channels\": [11, 12, 13, 14]}\ndatetime,src,dst,channel,mean_rssi,pdr,tx_count\n")
	for i := range measuredHosts * measuredHosts {
		if from, to := i/measuredHosts, i%measuredHosts; from != to && rng.IntN(5) > 0 {
			losses = fmt.Appendf(losses, "h%d,h%d,%d\n", from, to, 105+rng.IntN(30))
			for channel := 11; channel <= 14; channel++ {
				k7 = fmt.Appendf(k7, "2020-01-01,h%d,h%d,%d,%d,1,100\n", from, to, channel, -105-rng.IntN(30))
			}
		}
	}
	return losses, k7
}

func (m *mixer) each(header string, f func(i int, t table)) {
	i := 0
	for _, t := range m.draft {
		if t.header == header {
			f(i, t)
			i++
		}
	}
}

// position is within a square in which some hosts hear each other, and some do not.
func (m *mixer) position() string {
	x, y := m.between(0, 900), m.between(0, 900)
	if m.geodetic {
		return fmt.Sprintf("{latitude = %.6f, longitude = %.6f}", 45+y/111e3, 5+x/79e3)
	}
	return fmt.Sprintf("[%.0f, %.0f]", x, y)
}

// place turns a draft of a room, whose users all have hosts, into one with places.
func (m *mixer) place() {
	t := m.add("[propagation]")
	m.sometimes(1, t, "power_dbm", "10", "13")
	m.sometimes(3, t, "noise_figure_db", "3", "8")
	measured := !m.sampled && m.oneIn(5)
	switch m.geodetic = m.oneIn(6); {
	case measured && m.oneIn(2):
		t.keys["file"], t.keys["measured_at_dbm"] = fmt.Sprintf("%q", k7File), "3"
		m.each("[[band]]", func(j int, b table) { b.set("frequency", `"%dMHz"`, 2405+5*j) })
		m.each("[[duty]]", func(_ int, d table) { d.set("range", `"2400MHz-2412MHz"`) })
	case measured:
		t.set("file", "%q", lossFile)
		m.sometimes(2, t, "reciprocal", "true")
	case m.oneIn(6):
		t.keys["model"], t.keys["power_dbm"] = `"two-ray"`, "-5"
	default:
		m.sometimes(1, t, "exponent", "3", "3.3")
		m.sometimes(4, t, "shadowing_db", "4")
		m.sometimes(8, t, "shadowing_seed", "7")
	}
	m.each("[[band]]", func(_ int, b table) { m.placePrimary(b, measured) })
	m.each("[[user]]", func(_ int, u table) {
		delete(u.keys, "success")
		delete(u.keys, "snr_db")
	})
	// The changes are of a room's links and primaries.
	m.draft = slices.DeleteFunc(m.draft, func(t table) bool {
		return t.header == "[[change]]" && t.keys["success"]+t.keys["snr_db"]+t.keys["primary"] != ""
	})
	if m.oneIn(5) {
		sensor := m.add("[[host]]")
		sensor.keys["name"], sensor.keys["sensor"] = fmt.Sprintf(`"h%d"`, m.hosts), "true"
	}
	if !measured {
		m.each("[[host]]", func(_ int, h table) { h.keys["position"] = m.position() })
		m.move()
	}
}

func (m *mixer) placePrimary(b table, measured bool) {
	if b.keys["recording"] != "" || m.oneIn(6) {
		return
	}
	delete(b.keys, "sensed_snr_db")
	transmitter, receiver := fmt.Sprintf(`host = "h%d"`, measuredHosts-1), fmt.Sprintf(`host = "h%d"`, measuredHosts-2)
	if !measured {
		transmitter, receiver = "position = "+m.position(), "position = "+m.position()
	}
	if b.set("transmitter", "{%s, power_dbm = %d}", transmitter, 5+m.IntN(15)); m.oneIn(4) {
		return
	}
	if b.set("receiver", "{%s}", receiver); b.keys["primary"] != "" {
		b.set("primary", "{ arrival_rate = %.2f }", m.between(0.1, 0.4))
	}
}

func (m *mixer) move() {
	switch m.IntN(8) {
	case 0:
		t := m.add("[[change]]")
		t.keys["slot"], t.keys["host"], t.keys["position"] = fmt.Sprint(100+m.IntN(20_000)), `"h0"`, m.position()
	case 1:
		m.each("[[host]]", func(h int, t table) {
			if h == 0 {
				t.keys["waypoints"], t.keys["speed"] = fmt.Sprintf("[%s, %s]", m.position(), m.position()), "2"
			}
		})
	}
}
