//go:build unix && !race

package cli

import (
	"fmt"
	"net/url"
	"os"
	"os/exec"
	"strings"
	"syscall"
	"testing"

	"github.com/chromedp/cdproto/input"
	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"crnode/test/testenv"
)

// These follow the dashboard through what could make it mislead.

func (b *browser) reads(expression string) string {
	return testenv.Must(chromedp.Run(b.ctx, chromedp.Evaluate[string](expression)))
}

func steer(t *testing.T, page, change string) {
	t.Helper()
	if status, answer := request(page+"api/steer", change); status != 204 {
		t.Fatal(status, answer)
	}
}

// Alone, s3 has every slot on the better band: 0.8 × 0.85 for a load of 0.15.
func TestLongThePageAndTheTerminalNameAHostThatIsAway(t *testing.T) {
	testenv.Long(t)
	up := spawn(t, "up", "triangle", "--http", "0")
	b := browse(t, up.logs(`url=(http\S+)`))
	b.sees(`text('#verdict') == '✓ Stable, headroom 1.53' && /slot \d\d/.test(text('#facts'))`)
	host := testenv.Must(os.FindProcess(up.hostProcess("h2")))
	testenv.Must(0, host.Signal(syscall.SIGSTOP))
	b.sees(`text('#verdict') == '▲ Host h2 is away, headroom 4.53 for the rest'`)
	b.sees(`text('#hosts').includes('has not answered for 4s') && text('#assignments').includes('100.0%')`)
	b.photograph("away")
	up.logs(`missed; host h2 is away`)
	testenv.Must(0, host.Kill())
	b.sees(`text('#verdict') == '✓ Stable, headroom 1.53' && text('#hosts').includes('connected; 1 outage')`)

	testenv.Must(0, testenv.Must(os.FindProcess(up.hostProcess("h1"))).Signal(syscall.SIGSTOP))
	b.sees(`text('#verdict').includes('Host h1 is away')`)
	testenv.Must(0, up.Process.Signal(os.Interrupt))
	testenv.Must(0, testenv.Must(os.FindProcess(up.hostProcess("h1"))).Kill())
	if end := up.end(); !strings.Contains(end.stdout, "Not stable as it stands: host h1 is away") || strings.Contains(end.stdout+end.stderr, "1006") {
		t.Error(end.stdout, end.stderr)
	}
}

func TestLongThePageTellsOfAStaleRunAndOfANewOne(t *testing.T) {
	testenv.Long(t)
	first, page := startRun(t, "four-users")
	b := browse(t, page)
	b.do(chromedp.EmulateViewport(390, 844))
	b.sees(`/slot \d{3}/.test(text('#facts'))`)
	testenv.Must(0, first.Process.Signal(syscall.SIGSTOP))
	b.reads(`(scrollTo(0, 1200), '')`)
	b.sees(`scrollY > 1000 && text('#notice').includes('stale') && document.body.classList.contains('stale')`)
	b.sees(`((box) => box.top >= 0 && box.bottom <= innerHeight + 1)(document.querySelector('#notice').getBoundingClientRect())`)
	testenv.Must(0, first.Process.Signal(syscall.SIGCONT))
	b.sees(`document.querySelector('#notice').hidden`)

	b.do(chromedp.KeyEvent("f"))
	first.interrupt()
	startRun(t, "markov-bands", "--set", "slot.duration=200ms", "--http", testenv.Must(url.Parse(page)).Host)
	b.do(chromedp.KeyEvent("f"))
	b.sees(`text('#notice').includes('a new one') && text('#title') == 'markov-bands' && /slot \d of/.test(text('#facts'))`)
	b.sees(`document.querySelectorAll('#loads input').length == 1 && document.querySelectorAll('#activities input').length == 3`)
	b.sees(`performance.getEntriesByType('resource').at(-1).name.match(/after=\d&/)`)
	b.wantQuietConsole()
}

func TestLongTheControlsFollowTheNetworkAndDoNoMoreThanAsked(t *testing.T) {
	testenv.Long(t)
	run, page := startRun(t, "triangle", "--http-view", "0")
	b := browse(t, page)
	planHas := func(text string) {
		t.Helper()
		awaitSlots(t, page, text, 0)
	}
	b.sees(`text('#shares-note').includes('by the plan')`)
	b.do(chromedp.SendKeys(chromedp.CSS("#policy"), "m"))
	planHas(`"policy":"m`)
	steer(t, page, `{"policy":"maxweight"}`)
	b.sees(`document.querySelector('#policy').value == 'maxweight' && text('#shares-note').includes('as played')`)
	b.do(chromedp.KeyEvent("f"))
	b.sees(`document.querySelector('#freeze').ariaPressed == 'true' && document.querySelector('#policy').value == 'maxweight'`)
	b.do(chromedp.KeyEvent("f"))

	at := testenv.Must(chromedp.Run(b.ctx, chromedp.Evaluate[[2]float64](
		`((box) => [box.x + box.width / 2, box.y + box.height / 2])(document.querySelector('#loads input').getBoundingClientRect())`)))
	b.do(chromedp.MouseEvent(input.DispatchMouseEventTypeMousePressed, at[0], at[1], chromedp.ButtonLeft, chromedp.ClickCount(1)),
		chromedp.MouseEvent(input.DispatchMouseEventTypeMouseReleased, at[0], at[1], chromedp.ButtonLeft, chromedp.ClickCount(1)))
	planHas(`"own_rate":0.5`)
	steer(t, page, `{"user":"s1","arrival_rate":0.07}`)
	b.sees(`document.activeElement == document.querySelector('#loads input') && document.activeElement.value == '0.07'`)

	// The first band meets its limit on the way.
	b.do(chromedp.Focus(chromedp.CSS("#links input")), chromedp.KeyEvent(kb.ArrowRight))
	planHas(`"by_band":[0.91,0.71]`)
	b.do(chromedp.KeyEvent(kb.PageUp))
	planHas(`"by_band":[1,0.81]`)
	b.do(chromedp.KeyEvent(kb.PageDown + kb.ArrowLeft))
	planHas(`"by_band":[0.9,0.7]`)

	b.do(chromedp.Navigate(run.logs(`view=(http\S+)`)))
	b.sees(`/policy maxweight · τ.=.1.ms/.test(text('#facts')) && /load[^]*0\.070/.test(text('#users'))`)
	b.photograph("view-only")
	b.wantQuietConsole()
	if log := run.interrupt().stderr; strings.Contains(log, "fixed") {
		t.Error(log)
	}
}

func TestLongThePageShowsEachSensorAndThePrimariesCollisions(t *testing.T) {
	testenv.Long(t)
	var b *browser
	for _, args := range [][]string{{"run"}, {"up", "--radio", "iq", "--set", "slot.duration=30ms"}} {
		p := spawn(t, append(args, "cooperative", "--slots", "0", "--http", "0", "--set", "detector.fusion=or", "--set", "band.b1.max_collision=0.2")...)
		if page := p.logs(`url=(http\S+)`); b == nil {
			b = browse(t, page)
		} else {
			b.do(chromedp.Navigate(page))
		}
		b.sees(`text('#sensors-rule').includes('any of them') && text('#sensors').match(/dB, (busy|free); finds \d+%/g)?.length == 5`)
		b.sees(`/together\s+(busy|free); the primary is/.test(text('#sensors')) && /b1\s+≥?\d+\s+[\d.]+%\s+[\d.]+%\s+20%/.test(text('#collisions'))`)
		b.photograph("cooperative")
		b.wantQuietConsole()
		b.do(chromedp.Navigate("about:blank"))
		p.interrupt()
	}
}

func TestLongOneOverloadedStudentAmongManyStandsOut(t *testing.T) {
	testenv.Long(t)
	text := "slot = { duration = \"50ms\", sensing = \"1ms\", packet_bits = 512 }\n"
	for k := range 32 {
		load, success := 0.1, 0.9
		if k == 16 {
			load, success = 0.9, 0.4
		}
		text += fmt.Sprintf("[[band]]\nname = \"b%d\"\navailability = 1\n", k)
		text += fmt.Sprintf("[[user]]\nname = \"student-%02d\"\narrival_rate = %g\nsuccess = %g\n", k+1, load, success)
	}
	_, page := startRun(t, testenv.File(t, "class.toml", text))
	b := browse(t, page)
	b.sees(`text('#link-notes').includes('▲ student-17 is overloaded: its load is 0.900, and its service 0.400')`)
	b.sees(`document.querySelectorAll('#users tbody th.trouble').length == 1 && text('#users th.trouble').endsWith('t-17')`)
	b.sees(`new Set([...document.querySelectorAll('#loads .name')].map((e) => e.scrollWidth <= e.clientWidth && e.innerText.split(' ')[1])).size == 32`)
	const legend = `[...document.querySelectorAll('#queues text')].slice(-4).map((e) => e.textContent).join()`
	b.sees(legend + `.includes('-17')`)
	colours := b.reads(legend)
	b.photograph("class")
	if later := b.reads(legend); later != colours {
		t.Errorf("the colours were those of %s, and are those of %s", colours, later)
	}
	b.wantQuietConsole()
}

func TestLongAHostIsTakenDownFromTheDashboard(t *testing.T) {
	testenv.Long(t)
	t.Parallel()
	check := exec.Command(testenv.Tool(t, "promtool", "prometheus"), "check", "metrics")
	_, url := startRun(t, "relays", "--set", "change.*.slot=1000000")
	b := browse(t, url)
	b.sees(`text('#verdict').includes('Stable') && text('#flows').includes('west-north, north-east')`)
	b.photograph("relays")
	press := func(host string) { b.do(chromedp.Click(chromedp.CSS(`[aria-label="Take ` + host + ` down"]`))) }
	press("north")
	b.sees(`text('#hosts').includes('taken down') && !text('#flows').includes('north') && text('#verdict').includes('Stable')`)
	press("south")
	b.sees(`text('#flows').includes('no route') && text('#verdict').includes('Overloaded')`)
	_, metrics := request(url+"metrics", "")
	check.Stdin = strings.NewReader(metrics)
	if out, err := check.CombinedOutput(); err != nil || !strings.Contains(metrics, `crnode_flow_delay_seconds{flow="voice",statistic="p99"}`) {
		t.Errorf("%v: %s\n%s", err, out, metrics)
	}
	press("north")
	b.sees(`!text('#flows').includes('has no route') && text('#verdict').includes('headroom 1.')`)
	b.wantQuietConsole()
}
