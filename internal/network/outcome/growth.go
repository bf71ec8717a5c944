package outcome

import (
	"math"

	"gonum.org/v1/gonum/stat"
)

const (
	// Backlogs are noted every finestStep slots, and on each further scale eight times as rarely.
	finestStep, scales, scaleFactor = 32, 5, 8
	// A scale keeps mostNotes, and is judged once it has leastNotes.
	leastNotes, mostNotes = 17, 33
	// A backlog grows if its mean step is significance standard errors above zero, and adds up to leastGrowth.
	significance, leastGrowth = 4, 30
)

// growth tells a queue that grows without end from one that wanders. It takes the spread from the queue's
// own steps, so it holds for bursty traffic too. A stable queue's steps undo each other, which keeps their
// mean far below the limit.
type growth struct {
	// backlog is the packets that have arrived and not been delivered, the dropped ones included.
	backlog int64
	notes   [scales][]float64
}

// note is called after each finestStep of the slots.
func (g *growth) note(slots int64) {
	for scale, step := 0, int64(finestStep); scale < scales && slots%step == 0; scale, step = scale+1, step*scaleFactor {
		notes := g.notes[scale]
		if notes == nil {
			notes = make([]float64, 0, mostNotes)
		} else if len(notes) == mostNotes {
			notes = notes[:copy(notes, notes[1:])]
		}
		g.notes[scale] = append(notes, float64(g.backlog))
	}
}

func (g *growth) grows() bool {
	for _, notes := range g.notes {
		if len(notes) < leastNotes {
			continue
		}
		steps := make([]float64, len(notes)-1)
		for i := range steps {
			steps[i] = notes[i+1] - notes[i]
		}
		mean, deviation := stat.MeanStdDev(steps, nil)
		grown := mean * float64(len(steps))
		drained := float64(g.backlog) < notes[0]+grown/2
		if grown >= leastGrowth && !drained && mean > significance*deviation/math.Sqrt(float64(len(steps))) {
			return true
		}
	}
	return false
}
