package survey

import (
	"context"
	"io"
	"slices"
	"sync"
	"time"

	"crnode/internal/dsp"
	"crnode/radio/iq"
	"crnode/unit"
)

const (
	// From manyPieces on, a capture's are judged in two groups side by side. Each transforms the samples itself, so
	// more groups would gain little.
	manyPieces = 16
	// The groups get their windows in batches of about batchSamples.
	batchSamples = 1 << 17
)

// capture judges the pieces that lie in the samples of one centre and rate.
type capture struct {
	center unit.Hertz
	pieces []*piece
	groups []*group
	// A window has length samples and lasts for window. heard is how long all so far have lasted.
	length        int
	window, heard time.Duration
}

// newCapture returns nil if no piece lies wholly in it.
func newCapture(info iq.Info, pieces []*piece, o Options) (*capture, error) {
	c := &capture{center: info.Center}
	for _, p := range pieces {
		if offset := p.frequency - info.Center; max(offset, -offset)+p.width/2 <= info.Rate/2*(1+1e-9) {
			c.pieces = append(c.pieces, p)
		}
	}
	if len(c.pieces) == 0 {
		return nil, nil
	}
	for some := range slices.Chunk(c.pieces, max(manyPieces-1, (len(c.pieces)+1)/2)) {
		g, err := newGroup(info, some, o)
		if err != nil {
			return nil, err
		}
		c.groups, c.length, c.window = append(c.groups, g), g.bank.Len(), g.window
	}
	return c, nil
}

// batches are two, so that one can be read while the other is judged.
type batches [2][]complex64

// listen judges so many windows, or fewer if an error comes first. The context's end is io.EOF.
func (c *capture) listen(ctx context.Context, r iq.Reader, windows int, b *batches) (err error) {
	var judging sync.WaitGroup
	for ; windows > 0 && err == nil; b[0], b[1] = b[1], b[0] {
		b[0] = dsp.Resize(b[0], c.length*min(windows, max(1, batchSamples/c.length)))
		var n int
		if n, err = iq.ReadFull(r, b[0]); ctx.Err() != nil {
			err = io.EOF
		}
		whole := b[0][:n/c.length*c.length]
		windows, c.heard = windows-n/c.length, c.heard+time.Duration(n/c.length)*c.window
		judging.Wait()
		for _, g := range c.groups {
			judging.Go(func() {
				for window := range slices.Chunk(whole, c.length) {
					g.take(window)
				}
			})
		}
	}
	judging.Wait()
	c.eachGroup((*group).pause)
	return err
}

func (c *capture) eachGroup(do func(*group)) {
	var all sync.WaitGroup
	for _, g := range c.groups {
		all.Go(func() { do(g) })
	}
	all.Wait()
}
