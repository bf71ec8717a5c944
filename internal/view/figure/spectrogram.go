package figure

import (
	"math"

	"crnode/internal/dsp"
	"crnode/radio/iq"
	"crnode/sensing"
	"crnode/unit"
)

// A spectrogram has so many bins, and up to mostColumns.
const bins, mostColumns = 128, 1024

// Spectrogram gathers a stream of any length, and the detector's verdicts on it, in a bounded number of
// columns: when they are full, each two become one.
type Spectrogram struct {
	// Frequency and Bandwidth are the band's, or zero for the capture's own.
	Frequency, Bandwidth unit.Hertz

	info    iq.Info
	seconds float64 // of a column
	columns []column
	fft     *dsp.FFT
	taper   dsp.Taps
	filled  int // of the transform's input
}

type column struct {
	spectrum [bins]float64
	spectra  int
	// Of its windows: how many there are and how many busy, the least and most power, and the least threshold.
	windows, busy          int
	least, most, threshold float64
}

func emptyColumn() column {
	return column{least: math.Inf(1), most: math.Inf(-1), threshold: math.Inf(1)}
}

func (c *column) merge(other *column) {
	for i, power := range other.spectrum {
		c.spectrum[i] += power
	}
	c.spectra, c.windows, c.busy = c.spectra+other.spectra, c.windows+other.windows, c.busy+other.busy
	c.least, c.most, c.threshold = min(c.least, other.least), max(c.most, other.most), min(c.threshold, other.threshold)
}

func (s *Spectrogram) columnAt(seconds float64) *column {
	for seconds >= mostColumns*s.seconds {
		for i := range s.columns {
			was := s.columns[i]
			s.columns[i] = emptyColumn()
			s.columns[i/2].merge(&was)
		}
		s.columns, s.seconds = s.columns[:(len(s.columns)+1)/2], 2*s.seconds
	}
	// A window that begins on a column's edge must not fall short of it by a rounding.
	i := min(mostColumns-1, int(seconds/s.seconds+1e-6))
	for len(s.columns) <= i {
		s.columns = append(s.columns, emptyColumn())
	}
	return &s.columns[i]
}

// AddSamples takes the next window. The first sets the axes.
func (s *Spectrogram) AddSamples(startSeconds float64, window []complex64, info iq.Info) {
	if s.fft == nil {
		// A column is whole windows, and holds a transform at least.
		s.info, s.seconds = info, float64((bins+len(window)-1)/len(window)*len(window))/float64(info.Rate)
		s.fft = dsp.NewFFT(bins)
		s.taper = dsp.NewTaps(bins, func(i int) float64 { return (1 - real(dsp.Turn(float64(i)/bins))) / math.Sqrt(1.5*bins) })
	}
	c := s.columnAt(startSeconds)
	for len(window) > 0 {
		n := copy(s.fft.Input[s.filled:], window)
		window, s.filled = window[n:], (s.filled+n)%bins
		if s.filled == 0 {
			s.transform(c)
		}
	}
}

func (s *Spectrogram) transform(into *column) {
	var spectrum [bins]complex64
	s.taper.Weigh(s.fft.Input, s.fft.Input)
	s.fft.Transform()
	s.fft.Bins(spectrum[:], -bins/2)
	if math.IsNaN(float64(dsp.Norm(spectrum[0]))) {
		return
	}
	into.spectra++
	for i, bin := range spectrum {
		into.spectrum[i] += float64(dsp.Norm(bin))
	}
}

// AddVerdict takes the decision on a window whose samples have been added.
func (s *Spectrogram) AddVerdict(startSeconds float64, d sensing.Decision) {
	c := s.columnAt(startSeconds)
	c.windows++
	if d.Busy() {
		c.busy++
	}
	if !math.IsNaN(d.Threshold) {
		c.least, c.most, c.threshold = min(c.least, d.Power), max(c.most, d.Power), min(c.threshold, d.Threshold)
	}
}
