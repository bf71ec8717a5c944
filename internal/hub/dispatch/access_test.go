package dispatch

import (
	"context"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"log/slog"
	"net/http"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/gorilla/websocket"
	"go.uber.org/goleak"

	"crnode/internal/network/outcome"
	"crnode/internal/wire/control"
	"crnode/test/testenv"
	"crnode/test/testenv/networks"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

const secret = "a token for the tests"

// client is written from docs/protocol.md, without the product's types.
type client struct{ *websocket.Conn }

type message struct {
	Challenge struct{ Nonce string }
	Welcome   struct{ Proof string }
	Refuse    struct{ Reason string }
	Grant     *struct{ Slot, Band int }
}

func proof(token, who, nonce string) string {
	mac := hmac.New(sha256.New, []byte(token))
	mac.Write([]byte(who + " " + nonce))
	return hex.EncodeToString(mac.Sum(nil))
}

func (c client) say(text string) { _ = c.WriteMessage(websocket.TextMessage, []byte(text)) }

func (c client) hear() (m message, ok bool) { return m, c.ReadJSON(&m) == nil }

func greet(t *testing.T, url, token, name, role string) (client, message) {
	socket, response, err := new(websocket.Dialer).Dial(url, nil)
	if err != nil {
		t.Fatal(err)
	}
	_ = response.Body.Close()
	t.Cleanup(func() { _ = socket.Close() })
	c := client{socket}
	m, _ := c.hear()
	c.say(fmt.Sprintf(`{"hello":{"version":1,"name":%q,"role":%q,"nonce":"n","proof":%q,"udp":"127.0.0.1:9"}}`, name, role, proof(token, "node", m.Challenge.Nonce)))
	m, _ = c.hear()
	return c, m
}

func await(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for start := time.Now(); !holds(); time.Sleep(10 * time.Millisecond) {
		if time.Since(start) > 30*time.Second {
			t.Fatal("waited in vain for", what)
		}
	}
}

// running returns a scheduler with the link u0 at work, and checks at the end that its grants still come.
func running(t *testing.T) *Service {
	s := testenv.Must(Listen(Config{Phases: networks.Model(networks.Crowd(t, 2, 2)), Log: slog.New(slog.DiscardHandler)},
		control.ServerConfig{Address: "127.0.0.1:0", Token: control.NewToken(secret)}))
	ctx, stop := context.WithCancel(context.Background())
	var workers sync.WaitGroup
	var grants atomic.Int64
	workers.Go(func() { _, _ = s.Run(ctx, outcome.Watcher{}) })
	for _, role := range []string{"secondary", "receiver"} {
		c, welcome := greet(t, s.URL(), secret, "u0", role)
		if welcome.Welcome.Proof != proof(secret, "scheduler", "n") {
			t.Errorf("%+v", welcome)
		}
		workers.Go(func() {
			for m, ok := c.hear(); ok; m, ok = c.hear() {
				if m.Grant != nil && m.Grant.Band >= 0 {
					grants.Add(1)
				}
			}
		})
	}
	t.Cleanup(func() {
		defer workers.Wait()
		defer stop()
		before := grants.Load()
		await(t, "the run to go on", func() bool { return grants.Load() > before+10 })
	})
	return s
}

func TestANodeThatKnowsNoBurstsIsRefusedOnlyWhereTheyAreSent(t *testing.T) {
	phases := networks.Model(networks.Crowd(t, 2, 2))
	phases[0].Slot.MaxPackets = 2
	d := testenv.Must(New(Config{Phases: phases}))
	defer d.Close()
	for revision, refused := range []bool{true, true, false} {
		_, refusal := d.find(occupant{hello: control.Hello{Revision: revision, Name: "u0", Role: control.Receiver, UDP: "127.0.0.1:9"}})
		if (refusal != nil) != refused {
			t.Errorf("revision %d: %v", revision, refusal)
		}
	}
}

func TestNodesThatDoNotBelongAreRefused(t *testing.T) {
	s := running(t)
	for want, c := range map[string][3]string{
		"token":   {"another token altogether", "u1", "secondary"},
		"already": {secret, "u0", "secondary"},
		"no user": {secret, "u9", "secondary"},
		"no band": {secret, "u1", "primary"},
	} {
		client, m := greet(t, s.URL(), c[0], c[1], c[2])
		if _, more := client.hear(); more || !strings.Contains(m.Refuse.Reason, want) {
			t.Errorf("%q: %+v", c, m)
		}
	}
	for _, header := range []http.Header{{"Origin": {"http://elsewhere.example"}}, {"Origin": {"null"}}} {
		_, response, err := new(websocket.Dialer).Dial(s.URL(), header)
		if err == nil || response.StatusCode != http.StatusForbidden {
			t.Fatalf("%v: %v", header, err)
		}
		_ = response.Body.Close()
	}
}

func TestNodesThatMisbehaveAreDropped(t *testing.T) {
	s := running(t)
	for name, says := range map[string]string{
		"oversized":       `{"ping":{"number":1},"pad":"` + strings.Repeat("x", 5000) + `"}`,
		"malformed":       `{"report":`,
		"an unknown turn": `{"report":{"slot":0,"turn":"sang"}}`,
		"a negative load": `{"report":{"slot":0,"turn":"sent","arrivals":-1}}`,
		"a future slot":   `{"report":{"slot":99999999,"turn":"sent"}}`,
		"false counts":    `{"report":{"slot":0,"turn":"sent","counts":{"arrived":1,"delivered":2}}}`,
		"a flood":         `{}`,
		"never reads":     "",
	} {
		c, m := greet(t, s.URL(), secret, "u1", "secondary")
		if m.Welcome.Proof == "" {
			t.Fatalf("%s: %+v", name, m)
		}
		await(t, "slot 0", func() bool { return time.Now().After(s.Start()) })
		var reader sync.WaitGroup
		if says != "" {
			// It answers pings, so only what it says can get it dropped.
			reader.Go(func() {
				for ok := true; ok; {
					_, ok = c.hear()
				}
			})
			c.say(says)
		}
		for i := 0; name == "a flood" && i < 5000; i++ {
			c.say(says)
		}
		await(t, "the end of: "+name, func() (left bool) {
			s.Do(func(d *Dispatcher) { left = !d.Nodes()[2].Connected })
			return left
		})
		reader.Wait()
	}
}

type recorder struct{ messages []control.Message }

func (r *recorder) Send(m control.Message) { r.messages = append(r.messages, m) }

// Whatever a seated node says, a learning scheduler goes on, and its counts add up.
func FuzzWhatANodeSays(f *testing.F) {
	f.Add([]byte(`{"report":{"slot":1,"turn":"sent","acked":true,"arrivals":1,"queued":3,"counts":{"arrived":4,"delivered":1,"queued":3,"missed_by_cause":{"late":1}}}}`))
	f.Add([]byte(`{"ping":{"number":1,"clock_error_ns":-1}}`))
	f.Add([]byte(`{"hello":{"name":"s2","role":"receiver","udp":"[::1]:1"}}`))
	phases := networks.Model("two-users", "scheduler.learn=true", "scheduler.policy=maxweight")
	f.Fuzz(func(t *testing.T, text []byte) {
		m, err := control.Decode(text)
		if err != nil {
			return
		}
		d := testenv.Must(New(Config{Phases: phases, Log: slog.New(slog.DiscardHandler), Nonce: func() string { return "n" }}))
		peers := map[control.Role]*recorder{control.Secondary: {}, control.Receiver: {}}
		for role, peer := range peers {
			d.Handle(control.Event{Peer: peer, Message: control.Message{Hello: &control.Hello{Name: "s1", Role: role, UDP: "127.0.0.1:9"}}}, 0)
		}
		for slot := range time.Duration(40) {
			if err := d.Tick(slot * phases[0].Slot.Duration); err != nil {
				t.Fatal(err)
			}
			if slot == 2 {
				d.Handle(control.Event{Peer: peers[control.Secondary], Message: m}, slot*phases[0].Slot.Duration)
			}
		}
		if all := d.Result().Total(); all.Arrived != all.Delivered+all.Queued+all.Dropped || len(peers[control.Receiver].messages) < 40 {
			t.Errorf("%+v", all)
		}
	})
}
