package analysis

import (
	"math"
	"time"

	"crnode/unit"
)

// Links is what each user's link offers on each band when it is alone there, and sends after one round. All is by band,
// then by user.
type Links struct {
	// Success is the probability that a packet survives if it is the only one in its burst.
	Success [][]float64
	// A burst of so many Packets delivers most, which is Carried packets on average.
	Packets [][]int
	Carried [][]float64
	snr     [][]unit.Decibel // only with bursts or rounds
}

// fillLinks adds the next band's, in a round.
func (n *Network) fillLinks(round, band int) error {
	airtime := n.Slot.InRound(round).Airtime()
	// Even where every success is given, the radio must be able to send the packet.
	if _, err := n.Radio.Success(n.Scenario, band, 1, airtime, 0); err != nil {
		return err
	}
	l, users := &n.ByRound[round], len(n.Users)
	l.Success = append(l.Success, make([]float64, users))
	l.Packets = append(l.Packets, make([]int, users))
	l.Carried = append(l.Carried, make([]float64, users))
	if round == 0 {
		l.snr = append(l.snr, nil)
	}
	for k := range n.Users {
		if round == 0 && (n.Slot.MaxPackets > 1 || len(n.ByRound) > 1) {
			l.snr[band] = append(l.snr[band], n.LinkSNR(k, band))
		}
		l.Success[band][k] = n.success(round, band, k, airtime)
		l.Packets[band][k], l.Carried[band][k] = 1, l.Success[band][k]
		for packets := 2; packets <= n.Slot.MaxPackets; packets++ {
			if carried := float64(packets) * n.Odds(round, band, k, packets); carried > l.Carried[band][k] {
				l.Packets[band][k], l.Carried[band][k] = packets, carried
			}
		}
	}
	return nil
}

// success is for an airtime in which the radio can send one packet, so that it has no error to give.
func (n *Network) success(round, band, user int, airtime time.Duration) (odds float64) {
	switch u := n.Users[user]; {
	case u.SNR != nil:
		odds, _ = n.Radio.Success(n.Scenario, band, 1, airtime, u.SNR[band])
		return odds
	case round == 0 || n.Bands[band].Bandwidth == 0:
		return u.Success[band]
	default:
		odds, _ = n.Radio.Success(n.Scenario, band, 1, airtime, n.ByRound[0].snr[band][user])
		return min(odds, u.Success[band])
	}
}

// Odds is the probability that a packet of a round survives in a burst of so many, up to the slot's most.
func (n *Network) Odds(round, band, user, packets int) float64 {
	alone := n.ByRound[round].Success[band][user]
	if packets == 1 {
		return alone
	}
	odds, _ := n.Radio.Success(n.Scenario, band, packets, n.Slot.InRound(round).Airtime(), n.ByRound[0].snr[band][user])
	return min(odds, alone)
}

// Outlives is the probability that a burst of so many packets, which fading would let through, also survives another
// that overlaps it. A receiver hears the other at its own link's mean SNR. With Rayleigh fading on both, the
// probability is 1/(1+θ), where θ is the SNR that the rate needs.
func (n *Network) Outlives(band, packets int, airtime time.Duration) float64 {
	if !n.Capture {
		return 0
	}
	return 1 / (1 + n.needed(band, packets, airtime))
}

// needed is θ, the SNR that a burst of so many packets needs.
func (n *Network) needed(band, packets int, airtime time.Duration) float64 {
	// Fading alone lets exp(−θ/snr) through.
	const snr unit.Decibel = 20
	odds, _ := n.Radio.Success(n.Scenario, band, packets, airtime, snr)
	return -snr.Ratio() * math.Log(odds)
}

// LinkSNR is the mean SNR of a user's link on a band: its own, or the one that gives its success.
func (n *Network) LinkSNR(user, band int) unit.Decibel {
	u := n.Users[user]
	if u.SNR != nil {
		return u.SNR[band]
	}
	low, high := unit.Decibel(-40), unit.Decibel(50)
	for high-low > 0.01 {
		middle := (low + high) / 2
		if success, _ := n.Radio.Success(n.Scenario, band, 1, n.Slot.Airtime(), middle); success < u.Success[band] {
			low = middle
		} else {
			high = middle
		}
	}
	return high
}
