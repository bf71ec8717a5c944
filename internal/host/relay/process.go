package relay

import "sync"

// Process is the hosts that one process has links of. It is safe for concurrent use.
type Process struct {
	Config
	mu    sync.Mutex
	hosts map[int]*Host
	// first is the one that has the process's interface.
	first *Host
}

// Host returns the one that a setup is for, which the first call makes.
func (p *Process) Host(s Setup) *Host {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.hosts == nil {
		p.first = New(p.Config, s)
		p.hosts = map[int]*Host{s.Host: p.first}
	}
	if p.hosts[s.Host] == nil {
		p.hosts[s.Host] = New(p.Config, s)
	}
	return p.hosts[s.Host]
}

func (p *Process) addressed() *Host {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.first
}

// Offer takes a packet from the interface. Until a scheduler has been reached, there is nowhere for it to go.
func (p *Process) Offer(packet []byte) {
	if h := p.addressed(); h != nil {
		h.Offer(packet)
	}
}

// Unroutable counts the interface's packets that were for no host.
func (p *Process) Unroutable() int64 {
	h := p.addressed()
	if h == nil {
		return 0
	}
	h.mu.Lock()
	defer h.mu.Unlock()
	return h.unroutable.packets
}
