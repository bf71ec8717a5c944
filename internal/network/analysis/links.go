package analysis

import "crnode/unit"

// Links is what each user's link offers on each band when it is alone there. All is by band, then by user.
type Links struct {
	// Success is the probability that a packet survives if it is the only one in its burst.
	Success [][]float64
	// A burst of so many Packets delivers most, which is Carried packets on average.
	Packets [][]int
	Carried [][]float64
	snr     [][]unit.Decibel // only with bursts
}

// fillLinks adds the next band's.
func (n *Network) fillLinks(band int) error {
	// Even where every success is given, the radio must be able to send the packet.
	_, err := n.Radio.Success(n.Scenario, band, 1, n.Slot.Airtime(), 0)
	if err != nil {
		return err
	}
	users := len(n.Users)
	n.Success, n.Packets, n.Carried = append(n.Success, make([]float64, users)), append(n.Packets, make([]int, users)), append(n.Carried, make([]float64, users))
	n.snr = append(n.snr, nil)
	for k, u := range n.Users {
		if u.Success != nil {
			n.Success[band][k] = u.Success[band]
		} else if n.Success[band][k], err = n.Radio.Success(n.Scenario, band, 1, n.Slot.Airtime(), u.SNR[band]); err != nil {
			return err
		}
		if n.Slot.MaxPackets > 1 {
			n.snr[band] = append(n.snr[band], n.LinkSNR(k, band))
		}
		n.Packets[band][k], n.Carried[band][k] = 1, n.Success[band][k]
		for packets := 2; packets <= n.Slot.MaxPackets; packets++ {
			if carried := float64(packets) * n.Odds(band, k, packets); carried > n.Carried[band][k] {
				n.Packets[band][k], n.Carried[band][k] = packets, carried
			}
		}
	}
	return nil
}

// Odds is the probability that a packet survives in a burst of so many, up to the slot's most.
func (n *Network) Odds(band, user, packets int) float64 {
	if packets == 1 {
		return n.Success[band][user]
	}
	// The radio can send one packet, so it has no error to give.
	odds, _ := n.Radio.Success(n.Scenario, band, packets, n.Slot.Airtime(), n.snr[band][user])
	return min(odds, n.Success[band][user])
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
