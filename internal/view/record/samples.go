package record

import (
	"cmp"
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"time"

	"crnode/internal/network/analysis"
	"crnode/internal/network/outcome"
	"crnode/radio/iq"
	"crnode/radio/sdr"
)

// samples is a SigMF recording of each capture, with an annotation for each frame.
type samples struct {
	dir        string
	recordings []*iq.Recorder // in the order of each slot's captures
}

func (r *samples) write(s *outcome.Slot) error {
	for i, c := range s.Captures {
		layout, ok := s.Phase.Radio.(analysis.IQRadio)
		if !ok || len(c.Samples) == 0 {
			continue
		}
		if i == len(r.recordings) {
			recording, err := iq.Create(filepath.Join(r.dir, fmt.Sprintf("air-%d.sigmf-meta", i+1)),
				iq.Info{Rate: layout.Rate, Center: c.Center})
			if err != nil {
				return err
			}
			r.recordings = append(r.recordings, recording)
		}
		err := r.recordings[i].Write(c.Samples)
		for _, a := range annotations(s, c, layout) {
			err = cmp.Or(err, r.recordings[i].Annotate(a))
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// annotations are those of a capture's frames, in the order of their starts.
func annotations(s *outcome.Slot, c outcome.Capture, layout analysis.IQRadio) (all []iq.Annotation) {
	for _, f := range s.Frames {
		if layout.Bands[f.Span.Band].Center == c.Center {
			all = append(all, annotation(s, f, c.Bursts, layout))
		}
	}
	slices.SortStableFunc(all, func(a, b iq.Annotation) int { return cmp.Compare(a.Start, b.Start) })
	return all
}

// timeOnAir is that of a frame's burst. A frame without one, such as a recorded primary's, has its whole span.
func timeOnAir(s *outcome.Slot, f outcome.Frame, bursts []outcome.Burst, band sdr.Band) (start, end time.Duration) {
	start = time.Duration(s.Number)*s.Phase.Slot.Duration + f.Span.Start
	end = start + f.Span.Length
	for _, b := range bursts {
		own := b.Link == f.Link || (f.Link < len(s.Users) && s.Phase.Users[f.Link].Ends != nil && s.Phase.Users[f.Link].Ends.From == b.Host)
		if own && b.Start < end && start < b.End && math.Abs(float64(b.Frequency-band.Frequency)) < float64(band.Width/2) {
			return b.Start, b.End
		}
	}
	return start, end
}

func annotation(s *outcome.Slot, f outcome.Frame, bursts []outcome.Burst, layout analysis.IQRadio) iq.Annotation {
	count := func(d time.Duration) int64 { return int64(math.Round(d.Seconds() * float64(layout.Rate))) }
	b, label := layout.Bands[f.Span.Band], "primary"
	start, end := timeOnAir(s, f, bursts, b)
	if f.Link < len(s.Users) {
		label = s.Phase.Users[f.Link].Name
	}
	return iq.Annotation{
		Start:   count(start),
		Count:   count(end) - count(start),
		Low:     b.Frequency - b.Width/2,
		High:    b.Frequency + b.Width/2,
		Label:   label,
		Comment: fmt.Sprintf("slot %d, sequence %d, %v", s.Number, f.Sequence, s.FateOf(f.Link, f.Span.Band)),
	}
}

func (r *samples) flush() (err error) {
	for _, recording := range r.recordings {
		err = cmp.Or(err, recording.Flush())
	}
	return err
}

func (r *samples) close() (err error) {
	for _, recording := range r.recordings {
		err = cmp.Or(err, recording.Close())
	}
	return err
}
