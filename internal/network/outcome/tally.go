package outcome

// tally counts one band's slots.
type tally struct {
	// The primary's state was known in so many slots, and only a device's verdict in so many more.
	known, sensed int64
	// busy counts the slots of both kinds, and judged those in which the primary was on and it is known
	// whether a secondary sent.
	busy, judged                           int64
	secondaryCollisions, primaryCollisions int64
	// Unsure slots may have had a collision of either kind that nobody could count.
	secondaryUnsure, primaryUnsure int64
}

func (t *tally) add(b *BandSlot) {
	if b.Primary != Unknown {
		t.known++
	} else if b.Sensed != Unknown {
		t.sensed++
	}
	if b.Primary == On || b.Sensed == On {
		t.busy++
	}
	if b.Senders > 1 {
		t.secondaryCollisions++
	}
	if b.Senders < 2 && b.Senders+b.Unreported >= 2 {
		t.secondaryUnsure++
	}
	switch {
	case b.Primary == Off && !b.Returned:
	case b.Met() && b.Senders > 0:
		t.judged++
		t.primaryCollisions++
	case b.Senders+b.Unreported > 0:
		t.primaryUnsure++
	case b.Met():
		t.judged++
	}
}

func (t *tally) band(name string) Band {
	observed := t.known + t.sensed
	b := Band{
		Name:                name,
		IdleFraction:        ratio(observed-t.busy, observed),
		ObservedSlots:       observed,
		SensedSlots:         t.sensed,
		SecondaryCollisions: t.secondaryCollisions,
		PrimaryCollisions:   Count(t.primaryCollisions),
		Hit:                 ratio(t.primaryCollisions, t.judged),
		SecondaryUnsure:     t.secondaryUnsure,
		PrimaryUnsure:       t.primaryUnsure,
	}
	if t.known == 0 {
		b.PrimaryCollisions = Uncounted
	}
	return b
}
