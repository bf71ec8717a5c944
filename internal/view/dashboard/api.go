package dashboard

import (
	"encoding/json"
	"net/http"
	"strconv"
	"sync"

	"crnode/internal/hub/dispatch"
	"crnode/internal/network/analysis"
	"crnode/internal/network/outcome"
	"crnode/radio"
)

// state is the answer to the page's question, several times a second.
type state struct {
	// Run tells one from the next. Plan is left out if the page has it.
	Run        string            `json:"run"`
	Plan       *planView         `json:"plan,omitempty"`
	Columns    []column          `json:"columns"`
	Throughput []analysis.Number `json:"throughput"`
	// Played is each user's share of each band, unless that is the plan's.
	Played [][]float64     `json:"played,omitempty"`
	Result outcome.Result  `json:"result"`
	Nodes  []dispatch.Node `json:"nodes"`
	// Radios is what the links use, for the heading.
	Radios string `json:"radios"`
	// ViewOnly is set on the page that cannot steer.
	ViewOnly bool `json:"view_only,omitempty"`
}

// region is a boundary, or why there is none.
type region struct {
	Points  [][2]float64 `json:"points"`
	Problem string       `json:"problem,omitempty"`
}

func answer[T state | region](w http.ResponseWriter, value T) {
	w.Header().Set("Content-Type", "application/json")
	_ = json.NewEncoder(w).Encode(value)
}

// whole reads a query's number, or gives −1.
func whole(r *http.Request, key string) int {
	if n, err := strconv.Atoi(r.FormValue(key)); err == nil {
		return n
	}
	return -1
}

func (s *Server) serveState(w http.ResponseWriter, r *http.Request, steers bool) {
	now := state{Run: s.run, Result: *s.result.Load(), Nodes: s.scheduler.Nodes(), ViewOnly: !steers}
	now.Radios = now.Result.Radios()
	s.board.fill(&now, radio.Slot(whole(r, "after")))
	now.Result.Users, now.Result.Bands = now.Result.Users[:len(now.Plan.Users)], now.Result.Bands[:len(now.Plan.Bands)]
	now.Result.Flows = now.Result.Flows[:min(mostShown, len(now.Result.Flows))]
	if now.Plan.ID == r.FormValue("plan") {
		now.Plan = nil
	}
	answer(w, now)
}

// regions keeps those of the latest plan, and works out one at a time.
type regions struct {
	mu    sync.Mutex
	plan  *analysis.Plan
	known map[[2]int]region
}

func (s *Server) serveRegion(w http.ResponseWriter, r *http.Request) {
	answer(w, s.regions.of(&s.board, whole(r, "x"), whole(r, "y")))
}

func (c *regions) of(b *board, x, y int) region {
	c.mu.Lock()
	defer c.mu.Unlock()
	if plan := b.current().Plan; plan != c.plan {
		c.plan, c.known = plan, map[[2]int]region{}
	}
	r, known := c.known[[2]int{x, y}]
	if known {
		return r
	}
	boundary, err := analysis.QuickRegion(c.plan.System, c.plan.Problem, x, y)
	if err != nil {
		return region{Problem: err.Error()}
	}
	for _, p := range boundary {
		r.Points = append(r.Points, [2]float64{p.X, p.Y})
	}
	c.known[[2]int{x, y}] = r
	return r
}

func (s *Server) serveSteer(w http.ResponseWriter, r *http.Request) {
	if !s.changes.Allow() {
		http.Error(w, "too many changes at once", http.StatusTooManyRequests)
		return
	}
	var change analysis.Steering
	body := json.NewDecoder(http.MaxBytesReader(w, r.Body, largestRequest))
	body.DisallowUnknownFields()
	err := body.Decode(&change)
	if err == nil {
		err = s.scheduler.Steer(change)
	}
	if err != nil {
		http.Error(w, err.Error(), http.StatusBadRequest)
		return
	}
	text, _ := json.Marshal(change)
	s.Log.Info("steered", "change", string(text), "from", r.RemoteAddr)
	w.WriteHeader(http.StatusNoContent)
}
