package sensing

const (
	// deafness is how far below the floor a window must lie to be no evidence that the band is free: 10 dB.
	deafness = 0.1
	// So many windows that far over the converter's own noise are a signal, where one might be a glitch.
	heardWindows = 2
)

// hearing tells a receiver at low gain from a deaf one, such as a tuner that has not locked. Both give only their
// converter's own noise, but the first also gives signals.
type hearing struct {
	// toggling is the power of the latest window in which only the last bit moved, and loud counts those far over it.
	toggling float64
	loud     int
	proved   bool
}

// listen marks a reading as blind if the receiver may be deaf.
func (a *Adaptive) listen(s *samples, r *Reading) {
	h, anchor := &a.hearing, a.follower.anchor.power
	switch {
	case h.proved || r.blind:
		return
	case !r.toggling && h.toggling > 0 && r.power*deafness > h.toggling:
		h.loud++
	case r.toggling:
		// What came and went was a signal, unless it lasted and looked like noise. Then it may be the receiver's
		// true floor, which it has lost.
		h.toggling = r.power
		h.proved = a.doubt == NeverQuiet || (h.loud >= heardWindows && anchor*deafness < r.power)
	}
	floor, _ := a.Floor()
	fallen := r.power < floor.Power*deafness && (anchor > 0 || a.calibrated != nil)
	r.blind = !h.proved && fallen && s.faint()
}

// deaf reports whether a reading says nothing of the band, by all that is known now.
func (h *hearing) deaf(r *Reading) bool { return r.blind || r.power == 0 || (r.toggling && !h.proved) }
