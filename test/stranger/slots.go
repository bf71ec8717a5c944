package stranger

import (
	"context"
	"math/rand/v2"
	"time"
)

type sender struct {
	load     float64
	queued   int
	sequence uint32
	// report is the last slot's, or nil.
	report object
}

type receiver struct {
	// held are the packets of contested slots, and answered is the latest slot that has had its answer.
	held     map[int64]head
	answered int64
	last     *uint32
}

// work wakes once in each slot: a secondary to send, and a receiver at the start, to answer the slot before.
func (n *Node) work(ctx context.Context) {
	setup := n.welcome.Setup
	airtime, offset := setup.Duration-setup.Sensing-setup.Guard, time.Duration(0)
	if n.Role == "secondary" {
		offset = setup.Sensing + airtime/4
	}
	for slot := n.welcome.First; ctx.Err() == nil; {
		n.mu.Lock()
		bound := n.clock.error()
		wait := time.Until(n.clock.zero.Add(time.Duration(slot)*setup.Duration + offset))
		switch {
		case bound < 0:
			wait = setup.Duration
		case wait > 0:
		case n.Role == "secondary":
			n.finish()
			n.begin(slot, bound <= airtime/8, -wait < airtime/2)
			slot++
		default:
			n.answer(slot - 1)
			slot++
		}
		n.mu.Unlock()
		sleep(ctx, wait)
	}
}

func (n *Node) begin(slot int64, goodClock, inTime bool) {
	g, granted := n.grants[slot]
	if slot >= n.end {
		return
	}
	n.report = object{"slot": slot, "turn": "missed", "unsure": !goodClock}
	if granted {
		n.load = g.Load
	}
	switch {
	case !granted:
		n.report["miss"] = "no_grant"
	case !goodClock:
		n.report["miss"] = "unsynchronised"
	case !inTime:
		n.report["miss"] = "late"
	case g.Band < 0:
		n.report["turn"] = "unassigned"
	case n.peer.UDP == "":
		n.report["miss"] = "no_peer"
	case g.Busy:
		n.report["turn"] = "deferred"
	case n.queued == 0:
		n.report["turn"] = "empty"
	default:
		n.report["turn"] = "sent"
		n.transmit(g)
	}
}

func (n *Node) transmit(g grant) {
	n.Sent++
	if g.Contested {
		n.say("sent", object{"slot": g.Slot})
	}
	if !g.Lost {
		payload := make([]byte, (n.welcome.Setup.PacketBits+7)/8)
		n.send(head{Kind: data, Band: uint16(g.Band), Slot: g.Slot, Sequence: n.sequence}, payload, n.peer.addresses[0])
	}
}

func (n *Node) acknowledged(sequence uint32) {
	if sequence == n.sequence && n.report != nil {
		n.sequence++
		n.queued--
		n.Acked++
		n.report["acked"] = true
	}
}

// finish lets the last slot's packet arrive, and reports that slot.
func (n *Node) finish() {
	if n.report == nil {
		return
	}
	if rand.Float64() < n.load {
		n.Arrived++
		n.queued = min(n.queued+1, n.welcome.Setup.QueueLimit)
		n.report["arrivals"] = 1
	}
	n.report["queued"] = n.queued
	n.say("report", n.report)
	n.report = nil
}

func (n *Node) received(h head) {
	if g, granted := n.grants[h.Slot]; granted && g.Band == int(h.Band) {
		n.held = map[int64]head{h.Slot: h}
		if !g.Contested {
			n.answer(h.Slot)
		}
	}
}

func (n *Node) answer(slot int64) {
	if g, granted := n.grants[slot]; !granted || g.Band < 0 || slot <= n.answered || n.peer.UDP == "" {
		return
	}
	n.answered = slot
	packet, arrived := n.held[slot]
	if !arrived {
		n.send(head{Kind: nack, Slot: slot}, nil, n.peer.addresses[0])
		return
	}
	if n.last == nil || *n.last != packet.Sequence {
		n.Delivered++
	}
	n.last = &packet.Sequence
	n.send(head{Kind: ack, Slot: slot, Sequence: packet.Sequence}, nil, n.peer.addresses[0])
}
