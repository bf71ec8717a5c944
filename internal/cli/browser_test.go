//go:build !race

package cli

import (
	"context"
	"flag"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/chromedp/cdproto/input"
	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"crnode/test/testenv"
	"crnode/test/testenv/networks"
)

var screenshots = flag.String("screenshots", "", "save pictures of the dashboard and the report in this folder")

type browser struct {
	t   *testing.T
	ctx context.Context
	// complaints is what the console has shown.
	complaints transcript
}

// browse opens a page in a Chromium that can reach nothing but loopback.
func browse(t *testing.T, url string) *browser {
	if testing.Short() {
		t.Skip("starts a browser, which -short leaves out")
	}
	processors.Lock()
	t.Cleanup(processors.Unlock)
	options := append(chromedp.DefaultExecAllocatorOptions[:], chromedp.ExecPath(testenv.Tool(t, "chromium", "chromium")),
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"), chromedp.Flag("no-proxy-server", true),
		chromedp.Flag("disable-component-update", true), chromedp.Flag("disable-quic", true), chromedp.WindowSize(1280, 900))
	allocator, release := chromedp.NewExecAllocator(context.Background(), options...)
	ctx, closeTab := chromedp.NewContext(allocator)
	b := &browser{t: t, ctx: ctx}
	var listener sync.WaitGroup
	t.Cleanup(func() { closeTab(); release(); listener.Wait() })
	b.do(chromedp.Navigate("about:blank"))
	messages := chromedp.Console(ctx)
	listener.Go(func() {
		for message, err := range messages {
			if err != nil {
				return
			}
			_, _ = fmt.Fprintf(&b.complaints, "%+v\n", message)
		}
	})
	b.do(chromedp.Navigate(url))
	return b
}

func (b *browser) do(steps ...chromedp.Action[chromedp.Void]) {
	b.t.Helper()
	if err := chromedp.Do(b.ctx, steps...); err != nil {
		b.t.Fatal(err)
	}
}

// sees waits for an expression to hold, in which text(selector) is an element's.
func (b *browser) sees(expression string) {
	b.t.Helper()
	eventually(b.t, expression, func() bool {
		holds, _ := chromedp.Run(b.ctx, chromedp.Evaluate[bool](`((text) => !!(`+expression+`))((s) => document.querySelector(s)?.innerText ?? '')`))
		return holds
	})
}

func (b *browser) wantQuietConsole() {
	b.t.Helper()
	if text := b.complaints.String(); text != "" {
		b.t.Error("the console says:", text)
	}
}

func (b *browser) photograph(name string) {
	// A phone, a laptop and a projector.
	for _, screen := range [][2]int64{{390, 844}, {1280, 720}, {1920, 1080}} {
		width := screen[0]
		b.do(chromedp.EmulateViewport(width, screen[1]), chromedp.Sleep(500*time.Millisecond))
		b.sees(`document.documentElement.scrollWidth <= innerWidth`)
		b.sees(`[...document.querySelectorAll('section')].every((part) => part.scrollWidth <= part.clientWidth)`)
		if *screenshots != "" {
			picture := testenv.Must(chromedp.Run(b.ctx, chromedp.FullScreenshot(100)))
			if err := os.WriteFile(filepath.Join(*screenshots, fmt.Sprint(name, "-", width, ".png")), picture, 0o666); err != nil {
				b.t.Fatal(err)
			}
		}
	}
}

func TestALoadPastTheBoundaryFlipsTheVerdict(t *testing.T) {
	t.Parallel()
	// The run begins once the browser has started, so that no queue is left from the slots that it would miss until then.
	b := browse(t, "about:blank")
	_, url := startRun(t, "two-users")
	b.do(chromedp.Navigate(url))
	b.sees(`text('#verdict') == '✓ Stable, headroom 1.17' && document.querySelector('#region polygon') && +text('#users .queue') < 30`)
	b.sees(`text('#assignments').includes('55.7%')`)
	// By keyboard: from 0.4 to 0.7.
	b.do(chromedp.Focus(chromedp.CSS("#loads input")), chromedp.KeyEvent(kb.PageUp+kb.PageUp+kb.PageUp))
	b.sees(`text('#verdict').includes('Overloaded')`)
	b.sees(`+text('#users .queue') > 60`)
	b.photograph("two-users")
	b.do(chromedp.KeyEvent(kb.Home))
	b.sees(`text('#verdict').includes('Stable') && text('#users .queue') == '0'`)
	b.wantQuietConsole()

	b.do(chromedp.SendKeys(chromedp.CSS("#sensing"), kb.End+"00"+kb.Enter))
	b.sees(`text('#refusal').includes('must be shorter than the slot') && document.querySelector('#sensing').value == '1'`)
	eventually(t, "the refusal, which shows that the console is heard", func() bool { return b.complaints.String() != "" })
}

func TestLongAClassWatchesALinkBeingChanged(t *testing.T) {
	testenv.Long(t)
	t.Parallel()
	up := spawn(t, "up", "triangle", "--http", "0", "--http-view", "0")
	b := browse(t, up.logs(`url=(http\S+)`))
	b.sees(`text('#verdict').includes('headroom 1.53') && text('#users').includes('h1 → h2')`)
	b.do(chromedp.Focus(chromedp.CSS("#links input")), chromedp.KeyEvent(kb.Home))
	b.sees(`text('#verdict').includes('Overloaded')`)
	b.photograph("triangle")
	b.do(chromedp.Navigate(up.logs(`view=(http\S+)`)))
	b.sees(`text('#verdict').includes('Overloaded') && !document.querySelector('#controls').offsetParent`)
	b.wantQuietConsole()
	up.interrupt()
}

func TestLongTheDashboardShowsSamplesAndCrowds(t *testing.T) {
	testenv.Long(t)
	t.Parallel()
	_, url := startRun(t, networks.Crowd(t, 32, 24), "--set", "slot.duration=50ms")
	b := browse(t, url)
	b.sees(`document.querySelectorAll('#users tbody tr').length == 32 && document.querySelector('#region polygon') && /slot \d{3}/.test(text('#facts'))`)
	b.photograph("crowd")
	b.wantQuietConsole()

	_, url = startRun(t, testenv.File(t, "all.toml", `
slot = { duration = "50ms", sensing = "2ms", packet_bits = 2048, rounds = 2 }
duty = [{ range = "868MHz-868.2MHz", share = 0.1, window = "10s" }]
host = [{ name = "roof" }, { name = "lab" }, { name = "gate" }, { name = "yard" }]
band = [
  { name = "limited", frequency = "868.1MHz", bandwidth = "100kHz", availability = 0.9 },
  { name = "middle", frequency = "868.3MHz", bandwidth = "100kHz", availability = 0.5 },
  { name = "top", frequency = "868.5MHz", bandwidth = "100kHz", availability = 0.5 },
]
user = [
  { name = "down", from = "roof", to = "lab", arrival_rate = 0.2, snr_db = 15 },
  { name = "up", from = "lab", to = "roof", arrival_rate = 0.2, snr_db = 15 },
  { name = "camera", from = "gate", to = "yard", arrival_rate = 0.4, snr_db = 15, priority = 2 },
]`))
	b.do(chromedp.Navigate(url))
	b.sees(`text('#hosts').includes('roof') && text('#duties').includes('10% of each 10 s') && text('#assignments').includes('›')`)
	b.sees(`text('#facts').includes('2 rounds') && text('#users').includes('kbit/s') && /slot \d{3}/.test(text('#facts'))`)
	b.sees(`text('#shares-note').includes('as played')`)
	b.photograph("extended")

	_, url = startRun(t)
	b.do(chromedp.Navigate(url))
	b.sees(`!document.querySelector('#waterfall-part').hidden && !document.querySelector('#detector-part').hidden`)
	if *screenshots != "" {
		b.sees(`/slot \d{4}/.test(text('#facts'))`)
	}
	b.photograph("ism-868")
	b.wantQuietConsole()
}

func TestNamesStayTextInThePages(t *testing.T) {
	t.Parallel()
	const secret = "the testbed's own sécret"
	dir := filepath.Join(t.TempDir(), "run")
	run, url := startRun(t, append(awkward, "--out", dir, "--token-file", testenv.File(t, "token", secret))...)
	b := browse(t, url)
	b.sees(`!document.querySelector('#login').hidden && document.querySelector('#page').hidden`)
	b.do(chromedp.SendKeys(chromedp.CSS("#token"), "a fair guess"+kb.Enter))
	b.sees(`text('#login').includes('not this testbed') && document.querySelector('#notice').hidden`)
	b.do(chromedp.SendKeys(chromedp.CSS("#token"), secret+kb.Enter))
	shown := fmt.Sprintf(`text('body').includes(%q) && text('body').includes(%q) && !window.ran && !document.querySelector('body script')`, scriptName, formulaName)
	b.sees(shown + ` && /slot \d{3}/.test(text('#facts'))`)
	run.interrupt()
	b.sees(`text('#notice').includes('has ended')`)

	cr("report", dir).want(t, exitDone)
	b.do(chromedp.Navigate("file://" + filepath.Join(dir, "report.html")))
	b.sees(shown + ` && document.images.length >= 4 && [...document.images].every((image) => image.naturalWidth > 0)`)
	b.photograph("report")
}

func TestLongADraggedHostIsPlannedFor(t *testing.T) {
	testenv.Long(t)
	t.Parallel()
	_, url := startRun(t, "town")
	b := browse(t, url)
	b.sees(`text('#verdict').includes('headroom 2.22') && document.querySelectorAll('#map .host').length == 12`)
	b.sees(`document.querySelector('#map .link.sends') && document.querySelector('#map .deaf[data-name=depot]')`)
	b.photograph("town")
	centre := func(name string) [2]float64 {
		return testenv.Must(chromedp.Run(b.ctx, chromedp.Evaluate[[2]float64](fmt.Sprintf(`((host) => {
			host.ownerSVGElement.scrollIntoView({block: 'center'});
			const box = host.querySelector('.body').getBoundingClientRect();
			return [box.x + box.width / 2, box.y + box.height / 2];
		})(document.querySelector('#map [data-name=%s]'))`, name))))
	}
	// The bakery is dragged far out of its senders' reach.
	from, to := centre("bakery"), centre("market")
	b.do(chromedp.MouseEvent(input.DispatchMouseEventTypeMousePressed, from[0], from[1], chromedp.ButtonLeft),
		chromedp.MouseEvent(input.DispatchMouseEventTypeMouseMoved, to[0], to[1]-30, chromedp.ButtonLeft),
		chromedp.MouseEvent(input.DispatchMouseEventTypeMouseReleased, to[0], to[1]-30, chromedp.ButtonLeft))
	b.sees(`text('#verdict').includes('Overloaded')`)
	if now := centre("bakery"); math.Hypot(now[0]-to[0], now[1]-to[1]+30) > 2 {
		t.Errorf("the host stands at %v, and not 30 pixels above %v", now, to)
	}
	b.do(chromedp.Focus(chromedp.CSS("#map [data-name=mill]")), chromedp.KeyEvent(kb.ArrowRight))
	eventually(t, "the move by a key", func() bool {
		_, state := request(url+"api/state", "")
		return strings.Contains(state, `"name":"mill","position"`) && !strings.Contains(state, `"name":"mill","position":[0,`)
	})
	b.wantQuietConsole()
}
