package record

import (
	"cmp"
	"fmt"
	"math"
	"path/filepath"
	"time"

	"crnode/internal/network/analysis"
	"crnode/internal/network/outcome"
	"crnode/radio/iq"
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
		for _, f := range s.Frames {
			if layout.Bands[f.Span.Band].Center == c.Center {
				err = cmp.Or(err, r.recordings[i].Annotate(annotation(s, f, layout)))
			}
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func annotation(s *outcome.Slot, f outcome.Frame, layout analysis.IQRadio) iq.Annotation {
	count := func(d time.Duration) int64 { return int64(math.Round(d.Seconds() * float64(layout.Rate))) }
	start, b, label := time.Duration(s.Number)*s.Phase.Slot.Duration+f.Span.Start, layout.Bands[f.Span.Band], "primary"
	if f.Link < len(s.Users) {
		label = s.Phase.Users[f.Link].Name
	}
	return iq.Annotation{
		Start:   count(start),
		Count:   count(start+f.Span.Length) - count(start),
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
