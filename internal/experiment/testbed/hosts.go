package testbed

import (
	"fmt"
	"time"

	"crnode/internal/host/relay"
	"crnode/internal/network/analysis"
	"crnode/internal/network/flow"
	"crnode/internal/network/outcome"
	"crnode/radio"
)

// mesh is a simulation's hosts, if they route anything.
type mesh struct {
	network *flow.Network
	hosts   []*relay.Host
	// outlets and inlets are by user, and nil for one without hosts.
	outlets []*relay.Outlet
	inlets  []*relay.Inlet
	routes  *analysis.Routes
	news    flow.News
	// backlogs is a ring of the latest slots', by host, which are on their way to the planner.
	backlogs [][]flow.Backlog
}

// newMesh adds each flow's deliveries to delivered.
func newMesh(n *analysis.Network, seed uint64, delivered []int, fail func(error)) *mesh {
	m := &mesh{network: n.FlowNetwork(), outlets: make([]*relay.Outlet, len(n.Users)), inlets: make([]*relay.Inlet, len(n.Users))}
	check := checkOrder(m.network, fail)
	config := relay.Config{Delivered: func(number int, life uint16, sequence uint32) {
		check(number, life, sequence)
		if number < len(delivered) {
			delivered[number]++
		}
	}}
	for host := range n.Hosts {
		setup := relay.Setup{Setup: flow.Setup{Network: *m.network, Host: host}, Timing: n.Slot, Seed: seed}
		m.hosts = append(m.hosts, relay.New(config, setup))
	}
	for k, u := range n.Users {
		if u.Ends != nil {
			link := relay.OutletConfig{Link: k, QueueLimit: u.QueueLimit, Traffic: u.Traffic}
			m.outlets[k], m.inlets[k] = m.hosts[u.Ends.From].Outlet(link, m.network.Flows), m.hosts[u.Ends.To].Inlet()
		}
	}
	for range max(1, n.Scheduler.ObservationDelay) {
		m.backlogs = append(m.backlogs, make([]flow.Backlog, len(n.Hosts)))
	}
	return m
}

// checkOrder sees that each flow's datagrams come out once and in order. Only a flow's destination calls it for that flow.
func checkOrder(n *flow.Network, fail func(error)) func(number int, life uint16, sequence uint32) {
	next := make([]uint32, n.Own(n.Links))
	return func(number int, _ uint16, sequence uint32) {
		if int32(sequence-next[number]) < 0 {
			fail(fmt.Errorf("flow %d delivered datagram %d after %d", number, sequence, next[number]-1))
		}
		next[number] = sequence + 1
	}
}

// beginHosts gives them the slot, and any new routes.
func (s *simulation) beginHosts(slot radio.Slot) {
	m := s.mesh
	clear(s.record.Flows)
	if s.record.Routes = s.planner.Routes(); m.routes != s.record.Routes {
		m.routes = s.record.Routes
		for i, h := range m.hosts {
			h.Follow(m.routes.Table(i))
		}
	}
	end := time.Duration(slot+1) * s.phase.Slot.Duration
	for k, o := range m.outlets {
		if o != nil {
			o.Begin(end, s.planner.Serve(k))
			m.inlets[k].Begin(end)
		}
	}
}

// finishHosts passes on the hosts' news, until they have none left, and their backlogs.
func (s *simulation) finishHosts(slot radio.Slot) {
	m := s.mesh
	for more := true; more; {
		more = false
		for i, h := range m.hosts {
			for h.News(&m.news); !m.news.Empty(); h.News(&m.news) {
				s.ledger.BookNews(outcome.Process{Host: i}, &m.news)
				for _, n := range m.news.Notices {
					m.hosts[m.network.Addressee(n)].Hear(n)
					more = true
				}
			}
		}
	}
	if !s.planner.WeighsBacklogs() {
		return
	}
	ring := radio.Slot(len(m.backlogs))
	for i, h := range m.hosts {
		if h.Backlog(&m.backlogs[slot%ring][i]); slot+1 >= ring {
			s.planner.ObserveBacklog(i, slot+1-ring, &m.backlogs[(slot+1)%ring][i])
		}
	}
}

// checkInlets fails if a packet has come out of a link changed.
func (m *mesh) checkInlets() error {
	for k, inlet := range m.inlets {
		if inlet != nil && inlet.Datagrams() != nil {
			return fmt.Errorf("link %d delivered a datagram that is not as it was sent", k)
		}
	}
	return nil
}
