package dispatch

import (
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"time"

	"crnode/internal/network/analysis"
	"crnode/internal/network/outcome"
	"crnode/internal/wire/control"
)

// proofPatience is how long a link's ends may take to hear each other before the path is called dead.
const proofPatience = 2 * time.Second

// link is a user's two seats. It is present, and gets bands, once both are taken and the path between them is proven.
type link struct {
	sender, receiver seat
	present          bool
	// nonce is that of the latest pair, and probing is set if both ends can prove the path.
	nonce   string
	probing bool
	// The ends have both had the pair, and not proven the path, since unprovenSince.
	unproven      bool
	unprovenSince time.Duration
	// trouble is why the link is not present, if that is not just an empty seat.
	trouble string
}

func (l *link) whole() bool { return l.sender.taken() && l.receiver.taken() }

func (l *link) warnings() []string {
	warnings := append(l.sender.warnings(), l.receiver.warnings()...)
	if l.trouble != "" {
		warnings = append(warnings, l.trouble)
	}
	return warnings
}

// admit refuses a newcomer whose packets could never reach the other end, or come from it.
func (l *link) admit(newcomer occupant) *control.Refusal {
	sender, receiver := l.sender, l.receiver
	if newcomer.hello.Role == control.Secondary {
		sender.occupant = newcomer
	} else {
		receiver.occupant = newcomer
	}
	// A node of the first release says only whether it has no device at all.
	overUDP := sender.hello.Simulated || (sender.revised() && !sender.hello.TX)
	switch {
	case !sender.taken() || !receiver.taken():
		return nil
	case overUDP && receiver.hello.RX:
		l.trouble = fmt.Sprintf("%v has no --tx, so it sends over UDP, but %v has --rx, so it listens only to the air: "+
			"give the one --tx, or take --rx from the other", &sender, &receiver)
	case sender.hello.TX && receiver.hello.Simulated:
		l.trouble = fmt.Sprintf("%v has --tx, so it sends on the air, but %v has no --rx, so it listens only to UDP: "+
			"take --tx from the one, or give the other --rx", &sender, &receiver)
	default:
		return nil
	}
	return &control.Refusal{Reason: l.trouble, Passing: true}
}

// pair tells a link's ends of each other after one has come or gone.
func (d *Dispatcher) pair(s *seat, now time.Duration) {
	if !s.inLink() {
		return
	}
	l := &d.seats.links[s.link]
	l.nonce, l.unproven = "", false
	l.probing = l.sender.revised() && l.receiver.revised()
	if l.whole() {
		l.nonce, l.trouble = d.Nonce(), ""
	}
	for _, ends := range [][2]*seat{{&l.sender, &l.receiver}, {&l.receiver, &l.sender}} {
		var pair control.Pair
		if l.whole() {
			addresses := ends[1].addressesFor(ends[0])
			pair = control.Pair{UDP: addresses[0], Nonce: l.nonce, Probe: l.probing, Also: addresses[1:]}
		}
		ends[0].hasPair, ends[0].hearsPeer = false, false
		ends[0].send(control.Message{Pair: &pair})
	}
	d.setPresent(s.link, l.whole() && !l.probing, now)
}

// addressesFor lists where another node may reach this one's UDP socket, the likeliest first.
func (s *seat) addressesFor(other *seat) (texts []string) {
	offered, _ := netip.ParseAddrPort(s.hello.UDP)
	seen := s.from
	if seen.IsLoopback() && !other.from.IsLoopback() {
		// It is on the scheduler's host, which the other knows under another address.
		seen = other.via
	}
	hosts := []netip.Addr{offered.Addr(), seen}
	if meaningless := offered.Addr().IsLoopback() || offered.Addr().IsUnspecified(); meaningless && seen.IsValid() && !seen.IsLoopback() {
		hosts = []netip.Addr{seen}
	}
	for _, host := range slices.Compact(hosts) {
		if host.IsValid() {
			texts = append(texts, netip.AddrPortFrom(host, offered.Port()).String())
		}
	}
	return texts
}

// checkPath takes an end's word on whether it hears the other.
func (d *Dispatcher) checkPath(s *seat, ping *control.Ping, now time.Duration) {
	if !s.inLink() {
		return
	}
	l := &d.seats.links[s.link]
	if !l.whole() || !l.probing || ping.Pair != l.nonce {
		return
	}
	s.hasPair, s.hearsPeer = true, ping.HearsPeer
	// A link on the air needs UDP only for its answers.
	proven := l.sender.hearsPeer && (l.receiver.hearsPeer || l.sender.hello.TX)
	switch {
	case proven && l.trouble != "":
		d.Log.Info("the link's path works now", "name", s.name)
		l.trouble = ""
	case proven || !l.sender.hasPair || !l.receiver.hasPair || l.trouble != "":
	case !l.unproven:
		l.unproven, l.unprovenSince = true, now
	case now-l.unprovenSince >= proofPatience:
		l.trouble = l.deadPath()
		d.Log.Warn(l.trouble, "name", s.name)
	}
	l.unproven = l.unproven && !proven
	d.setPresent(s.link, proven, now)
}

func (l *link) deadPath() string {
	var ways []string
	for _, ends := range [][2]*seat{{&l.sender, &l.receiver}, {&l.receiver, &l.sender}} {
		from, to := ends[0], ends[1]
		if !to.hearsPeer {
			addresses := strings.Join(to.addressesFor(from), " or ")
			ways = append(ways, fmt.Sprintf("from the %s to the %s at %s (it offered %s)",
				from.role, to.role, addresses, to.hello.UDP))
		}
	}
	return fmt.Sprintf("the UDP path of %q is dead %s, so the link gets no band: let UDP through the firewall, "+
		"or give each node a --udp address that the other can reach", l.sender.name, strings.Join(ways, ", and "))
}

func (d *Dispatcher) setPresent(user int, present bool, now time.Duration) {
	l := &d.seats.links[user]
	if l.present && !present {
		d.window.withdraw(user, d.slotAt(now))
	}
	l.present = present
	d.planner.SetPresent(user, present)
}

func (d *Dispatcher) allPresent() bool {
	return !slices.ContainsFunc(d.seats.links, func(l link) bool { return !l.present })
}

// radioOf is what a link works with.
func (d *Dispatcher) radioOf(l *link, n *analysis.Network) outcome.Radio {
	switch sender := &l.sender; {
	case !l.present:
		return outcome.Absent
	case d.rehearses(sender.link):
		return outcome.Simulated(n)
	case sender.hello.Simulated:
		return outcome.Model
	case !sender.revised() || sender.hello.Ideal:
		return outcome.IQ
	case sender.hello.TX:
		return outcome.OverTheAir
	}
	return outcome.SenseOnly
}
