package modem

import "crnode/internal/dsp"

// clue is the derivative of a block's log-likelihood by one quantity, and Fisher's information on that.
type clue struct{ score, information float64 }

func (c clue) estimate() float64 { return c.score / c.information }

// evidence is what a block says of the errors in its gain, relative to it, and in its timing.
type evidence struct{ size, phase, timing clue }

// weigh sets guesses to the symbols that were probably sent, and compares the two. Without a table it goes by the
// known symbols alone.
func weigh(guesses, symbols, known []complex64, table *beliefs, noise float64) (e evidence) {
	sure := float64(copy(guesses, known))
	power := sure
	e.size.information, e.phase.information, e.timing.information = 2*sure, 2*sure, 4*sure
	if table == nil {
		clear(guesses[len(known):])
	} else {
		power += table.guess(guesses[len(known):], symbols[len(known):])
		// The table's information is for its own noise, which is only near the true one.
		unknown := float64(len(symbols)-len(known)) * table.noise
		e.size.information += unknown * table.gainInfo
		e.phase.information += unknown * table.phaseInfo
		e.timing.information += unknown * float64(table.axes) * table.pairInfo
	}
	const little = 1e-9 // so that a block without any information changes nothing
	match, sharpness := dsp.Correlate(symbols, guesses), 1/noise
	e.size = clue{2 * sharpness * (float64(real(match)) - power), sharpness*e.size.information + little}
	e.phase = clue{2 * sharpness * float64(imag(match)), sharpness*e.phase.information + little}
	e.timing = clue{2 * sharpness * pulseSlope2 * timingScore(symbols, guesses),
		sharpness * pulseSlope2 * pulseSlope2 * e.timing.information}
	return e
}

// timingScore is Mueller and Müller's. It is positive for symbols that were sampled too early.
func timingScore(symbols, sent []complex64) float64 {
	return float64(real(dsp.Correlate(symbols[1:], sent[:len(sent)-1])) - real(dsp.Correlate(symbols, sent[1:])))
}
