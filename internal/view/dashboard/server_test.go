package dashboard

import (
	"log/slog"
	"net/http"
	"net/http/httptest"
	"reflect"
	"testing"

	"go.uber.org/goleak"

	"crnode/internal/hub/dispatch"
	"crnode/internal/network/analysis"
	"crnode/internal/network/outcome"
	"crnode/mac"
	"crnode/radio"
	"crnode/test/testenv"
	"crnode/test/testenv/networks"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

type noNodes struct{}

func (noNodes) Nodes() []dispatch.Node        { return nil }
func (noNodes) Steer(analysis.Steering) error { return nil }

// stalled is a browser that takes nothing until it is let go.
type stalled struct {
	*httptest.ResponseRecorder
	writing, letGo chan struct{}
}

func (s stalled) Write(b []byte) (int, error) {
	close(s.writing)
	<-s.letGo
	return len(b), nil
}

// If anything here waited for the browser, the test would never end.
func TestSlotsWaitForNoBrowser(t *testing.T) {
	phase := networks.Model("two-users")[0]
	s := testenv.Must(Listen(Config{Address: "0", Log: slog.New(slog.DiscardHandler)}, phase))
	s.Serve(noNodes{})
	browser := stalled{httptest.NewRecorder(), make(chan struct{}), make(chan struct{})}
	defer close(browser.letGo)
	go s.ports[0].http.Handler.ServeHTTP(browser, httptest.NewRequest(http.MethodGet, s.URL+"api/state", nil))
	<-browser.writing

	// Even one that stalled with the board in its hand.
	s.board.mu.Lock()
	slot := outcome.NewSlot(2, 2)
	for number := range radio.Slot(10 * keptSlots) {
		slot.Begin(number, 0, phase)
		s.Slot(slot)
	}
	s.board.mu.Unlock()
	s.Close()
	var now state
	if s.board.fill(&now, -1); len(now.Columns) != keptSlots {
		t.Errorf("the board has %d slots", len(now.Columns))
	}
}

func TestTheTimelineTellsEachCaseApart(t *testing.T) {
	s := &outcome.Slot{
		Users: []outcome.UserSlot{
			{Band: 0, Turn: mac.Sent, Delivered: 1}, {Band: 1, Turn: mac.Sent}, {Band: 2, Turn: mac.Sent}, {Band: 2, Turn: mac.Deferred},
			{Band: 3, Turn: mac.Deferred}, {Band: 4, Turn: mac.Missed}, {Band: mac.NoBand, Turn: mac.Missed},
		},
		Bands: []outcome.BandSlot{
			{Primary: outcome.Off, Senders: 1}, {Primary: outcome.Off, Senders: 1}, {Primary: outcome.On, Senders: 1},
			{Primary: outcome.On}, {Primary: outcome.Unknown}, {Primary: outcome.On},
		},
	}
	c := newColumn(s)
	for j, want := range []cell{
		{Event: "ack", User: 1}, {Event: "nack", User: 2}, {Primary: true, Event: "collision", User: 3},
		{Primary: true, Event: "deferred", User: 5}, {Unknown: true, Event: "missed", User: 6}, {Primary: true},
	} {
		if !reflect.DeepEqual(c.Cells[j], want) || c.Missed != 1 {
			t.Errorf("band %d: %+v", j, c)
		}
	}
}
