package survey

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"strings"
	"time"

	"crnode/internal/offline/powerlog"
	"crnode/internal/unpack"
	"crnode/sensing"
	"crnode/unit"
)

const (
	// A floor is fitted to each block of sweeps, of which there are from fewestSweeps to mostSweeps, as blockLevels allow.
	fewestSweeps, mostSweeps, blockLevels = 8, 64, 1 << 22
	// A bin is busy from leastPeak over the floor on, and a channel's mean from leastMean, however steady the noise is.
	// Less than that the floor itself is not known to.
	leastPeak, leastMean unit.Decibel = 2, 1.5
	// Noise alone makes a channel busy with the probability sweepFalseAlarm, if it is Gaussian. Real noise gets caution times that margin.
	sweepFalseAlarm, caution = 1e-4, 1.25
	// Sweeps that lie pauseSteps times further apart than usual have a pause between them.
	pauseSteps = 10
)

// IsLog reports whether a file is text, as a log is and samples are not.
func IsLog(path string) bool {
	file, err := unpack.Open(path, unpack.Unlimited)
	if err != nil {
		return false
	}
	defer func() { _ = file.Close() }()
	kind := file.Kind()
	if lines := powerlog.NewLines(io.LimitReader(file, unpack.Ahead)); kind == "" {
		return lines.Next() && powerlog.Begins(lines.Text)
	}
	return kind == unpack.Text && !strings.HasSuffix(file.Name, ".sigmf-meta")
}

// Log surveys the sweeps of rtl_power and its like. "-" is standard input. If the context ends, it gives what there is.
func Log(ctx context.Context, path string, o Options) (*Survey, error) {
	var file *unpack.File
	var err error
	if path == "-" {
		file, err = unpack.Stream(os.Stdin)
	} else {
		file, err = unpack.Open(path, unpack.Unlimited)
	}
	if err != nil {
		return nil, unpack.Named(path, err)
	}
	defer func() { _ = file.Close() }()
	s, o := newSurvey(o)
	log, err := powerlog.Open(powerlog.NewLines(file), powerlog.Everything, func(text string) { o.Warn(path + ": " + text) })
	if err != nil {
		return nil, powerlog.Place(path, err)
	}
	r := newSweepReader(log, o.Grid)
	if r == nil {
		return nil, fmt.Errorf("%s covers %v, and no whole channel of %v lies in that", path, log.Covered, o.Grid)
	}
	if err := r.read(ctx); err != nil {
		return nil, powerlog.Place(path, err)
	} else if r.sweeps == 0 {
		return nil, fmt.Errorf("%s has no whole sweep", path)
	}
	s.Sweeps = r.sweeps
	l := looking{falseAlarm: sweepFalseAlarm}
	if r.steps > 0 && r.elapsed > 0 {
		l.seconds = r.elapsed.Seconds() / float64(r.steps)
		s.Step = &l.seconds
	}
	if s.Step == nil || l.seconds > o.Slot.Seconds() {
		o.Warn(tooSlowForSlots(s.Step, o.Slot))
	}
	var channels []Channel
	for _, c := range r.channels {
		channels = append(channels, c.channel(l))
	}
	return s.finish(channels, o), nil
}

func tooSlowForSlots(step *float64, slot time.Duration) string {
	const meaning = "shorter bursts can pass unseen, and stay_free and become_free are from sweep to sweep"
	if step == nil {
		return "the log does not tell how far apart its sweeps are, so it may be too slow for a slot: " + meaning
	}
	return fmt.Sprintf("a sweep takes %.3g s, which is too slow to tell what happens in a slot of %v: %s", *step, slot, meaning)
}

// sweepReader judges each channel in each sweep.
type sweepReader struct {
	log      *powerlog.Log
	floor    floor
	channels []sweptChannel
	sweeps   int64
	// So many steps from one sweep to the next have taken elapsed. last is the latest sweep's start.
	steps   int64
	elapsed time.Duration
	last    time.Time
}

// sweptChannel has the log's bins in [from, to). They are none if the log lacks a part of it.
type sweptChannel struct {
	*tally
	from, to int
}

// newSweepReader returns nil if the log has no whole channel.
func newSweepReader(log *powerlog.Log, g Grid) *sweepReader {
	r, covered := &sweepReader{log: log, floor: floor{bins: log.Bins, channel: g.Width}}, false
	for i := range g.Count {
		c := sweptChannel{tally: newTally(1)}
		if edges := (powerlog.Range{Low: g.edge(i), High: g.edge(i + 1)}); log.Covers(edges) {
			c.from, c.to = log.Within(edges)
			covered = true
		}
		r.channels = append(r.channels, c)
	}
	if !covered {
		return nil
	}
	return r
}

func (r *sweepReader) read(ctx context.Context) error {
	size := max(fewestSweeps, min(mostSweeps, blockLevels/len(r.log.Bins)))
	// The block begins with sweeps that have been judged, which help with the floor of a last one that is short.
	var block []powerlog.Sweep
	for judged := 0; ; {
		sweep, err := r.log.Next()
		if err == nil {
			block = append(block, sweep)
		} else if !errors.Is(err, io.EOF) {
			return err
		}
		ended := err != nil || ctx.Err() != nil
		if fresh := block[judged:]; len(fresh) == size || (ended && len(fresh) > 0) {
			r.floor.fit(block[max(0, len(block)-size):])
			r.judge(fresh)
			block, judged = append(block[:0], fresh...), len(fresh)
		}
		if ended {
			return nil
		}
	}
}

func (r *sweepReader) judge(sweeps []powerlog.Sweep) {
	margins := map[int][2]float64{}
	for _, sweep := range sweeps {
		paused := r.time(sweep.Start)
		for _, c := range r.channels {
			bins := c.to - c.from
			if _, known := margins[bins]; !known && bins > 0 {
				margins[bins] = r.margins(float64(bins))
			}
			peak, mean := math.NaN(), math.NaN()
			if bins > 0 {
				peak, mean = r.floor.excess(sweep.Levels, c.from, c.to)
			}
			if paused {
				c.pause()
			}
			switch margin := margins[bins]; {
			case peak > margin[0] || mean > margin[1]:
				c.add(busy)
			case math.IsNaN(mean):
				c.add(unmeasured)
			default:
				c.add(free)
			}
			c.levels.add(mean)
		}
	}
}

// margins are the powers over the floor from which a channel of so many bins is busy: by its highest, and by their mean.
// A window function makes each bin much like the next.
func (r *sweepReader) margins(bins float64) [2]float64 {
	margin := func(least unit.Decibel, samples, falseAlarm float64) float64 {
		return max(least, caution*unit.Decibels(sensing.Threshold(samples, falseAlarm))+r.floor.error).Ratio()
	}
	return [2]float64{margin(leastPeak, r.floor.samples, sweepFalseAlarm/2/bins), margin(leastMean, r.floor.samples*max(1, bins/2), sweepFalseAlarm/2)}
}

// time takes the start of the next sweep, and reports whether a pause came before it. The stamps may be whole seconds.
func (r *sweepReader) time(start time.Time) (paused bool) {
	step, known := start.Sub(r.last), !start.IsZero() && !r.last.IsZero()
	r.sweeps, r.last = r.sweeps+1, start
	if !known {
		return false
	}
	if step < -time.Second || (r.steps > 0 && step > 2*time.Second+pauseSteps*r.elapsed/time.Duration(r.steps)) {
		return true
	}
	r.steps, r.elapsed = r.steps+1, r.elapsed+step
	return false
}
