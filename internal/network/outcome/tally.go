package outcome

// tally counts one band's slots.
type tally struct {
	// seen counts the slots by the primary's state and by a device's verdict, and alone those without a secondary by that state.
	seen  [On + 1][On + 1]int64
	alone [On + 1]int64
	// judged counts the other slots in which the primary was on, its packet did not fade, and it is known whether it was hit.
	judged                                 int64
	secondaryCollisions, primaryCollisions int64
	// Unsure slots may have had a collision of either kind that nobody could count.
	secondaryUnsure, primaryUnsure int64
}

func (t *tally) add(b *BandSlot) {
	t.seen[b.Primary][b.Sensed]++
	// Most slots are like this, and have only the primary's to count.
	if b.Senders+b.Unreported == 0 && !b.Returned && !b.Harm.Faded {
		t.alone[b.Primary]++
		return
	}
	if b.Clashed() {
		t.secondaryCollisions++
	}
	if !b.Clashed() && b.Unreported > 0 && b.Senders+b.Unreported >= 2 {
		t.secondaryUnsure++
	}
	switch {
	case (b.Primary == Off && !b.Returned) || b.Harm.Faded:
	case b.Hit():
		t.judged++
		t.primaryCollisions++
	case b.Unreported > 0 || (b.Senders > 0 && !b.Met()):
		t.primaryUnsure++
	case b.Met():
		t.judged++
	}
}

func (t *tally) band(name string) Band {
	sum := func(counts [On + 1]int64) int64 { return counts[Unknown] + counts[Off] + counts[On] }
	known, sensed := sum(t.seen[Off])+sum(t.seen[On]), t.seen[Unknown][Off]+t.seen[Unknown][On]
	observed, busy := known+sensed, sum(t.seen[On])+t.seen[Off][On]+t.seen[Unknown][On]
	b := Band{
		Name:                name,
		IdleFraction:        ratio(observed-busy, observed),
		ObservedSlots:       observed,
		SensedSlots:         sensed,
		SecondaryCollisions: t.secondaryCollisions,
		PrimaryCollisions:   Count(t.primaryCollisions),
		Hit:                 ratio(t.primaryCollisions, t.judged+t.alone[On]),
		SecondaryUnsure:     t.secondaryUnsure,
		PrimaryUnsure:       t.primaryUnsure,
	}
	if known == 0 {
		b.PrimaryCollisions = Uncounted
	}
	return b
}
