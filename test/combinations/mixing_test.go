package combinations

import (
	"errors"
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"regexp"
	"runtime/debug"
	"strings"
	"sync/atomic"
	"testing"

	"crnode/internal/network/analysis"
	"crnode/internal/network/scenario"
	"crnode/test/testenv"
)

var (
	seeds     = flag.Uint64("seeds", 40, "how many scenarios to mix")
	firstSeed = flag.Uint64("first-seed", 1, "the first one's seed")
	slots     = flag.Int64("slots", 40_000, "how long each is run")
	shrinking = flag.Bool("shrink", true, "make a scenario that fails as small as it can be")
)

// The files that scenarios name.
const periodicFile, measuredFile, tableFile, traceFile, recordingFile = "periodic.txt", "measured.txt", "table.csv", "trace.csv", "band.iq"

// folder returns one with those files.
func folder(t *testing.T) string {
	dir, rng := t.TempDir(), rand.New(rand.NewPCG(1, 2))
	var measured, recording []byte
	table := []byte("channel1,channel2\n")
	for i, busy := 0, false; i < 997; i++ {
		busy = busy != (rng.IntN(6) == 0)
		measured = fmt.Appendln(measured, map[bool]int{true: -60, false: -100}[busy])
		table = fmt.Appendf(table, "0,%d\n", map[bool]int{false: 1}[busy])
	}
	for i := range 2 * 50_000 {
		level := 4.0
		if i/2000%5 == 3 {
			level = 25
		}
		recording = append(recording, byte(int8(level*rng.NormFloat64())))
	}
	losses, k7 := measuredSites(rng)
	for name, content := range map[string][]byte{
		lossFile: losses, k7File: k7,
		periodicFile: []byte("-60\n-100\n"), measuredFile: measured, tableFile: table, recordingFile: recording,
		traceFile:  []byte("slot,packets\n0,1\n1,2\n29,0\n"),
		sizedFile:  []byte("time_s,size_bytes\n0,40\n0.01,200\n3,60\n"),
		scriptFile: []byte("0 ON 1 UDP DST 127.0.0.1/5001 POISSON [1 28:90]\n100 MOD 1 BURST [RANDOM 10 PERIODIC [5 40] EXP 1]\n"),
	} {
		if err := os.WriteFile(filepath.Join(dir, name), content, 0o600); err != nil {
			t.Fatal(err)
		}
	}
	return dir
}

// errRefused is for a scenario that cannot be run, and is told why.
var errRefused = errors.New("refused")

// try runs a draft, and returns the first promise that it breaks.
func try(dir string, d draft, sampled bool) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("panic: %v\n%s", cause, debug.Stack())
		}
	}()
	file := testenv.Must(os.CreateTemp(dir, "*.toml"))
	defer func() { _ = os.Remove(file.Name()) }()
	if _, err := file.WriteString(d.String()); errors.Join(err, file.Close()) != nil {
		return err
	}
	var r analysis.Radio = analysis.ModelRadio{}
	if sampled {
		r = analysis.IQRadio{}
	}
	s, err := scenario.Load(file.Name())
	if err != nil {
		return fmt.Errorf("%w: %w", errRefused, err)
	}
	return holdToPromises(s, r)
}

func TestEveryPromiseHoldsInEveryMixture(t *testing.T) {
	if testing.Short() {
		t.Skip("many simulations on one goroutine each, which -short leaves out")
	}
	dir := folder(t)
	var refused atomic.Uint64
	t.Cleanup(func() {
		if t.Logf("%d of %d were refused", refused.Load(), *seeds); refused.Load() > 2+*seeds/5 {
			t.Error("too few were run")
		}
	})
	for seed := *firstSeed; seed < *firstSeed+*seeds; seed++ {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			t.Parallel()
			d, sampled := mix(seed)
			err := try(dir, d, sampled)
			if errors.Is(err, errRefused) {
				refused.Add(1)
				t.Log(err)
				return
			}
			if err == nil {
				return
			}
			// A message begins with the promise that is broken.
			promise, _, _ := strings.Cut(err.Error(), ":")
			d = d.shrink(func(smaller draft) bool {
				return *shrinking && strings.HasPrefix(fmt.Sprint(try(dir, smaller, sampled)), promise+":")
			})
			t.Errorf("on the iq radio: %t; %v\n%s", sampled, try(dir, d, sampled), d)
		})
	}
}

func TestEveryDocumentedKeyIsMixed(t *testing.T) {
	mixed := map[string]bool{}
	for seed := range uint64(1000) {
		d, _ := mix(seed)
		for _, table := range d {
			for key := range table.keys {
				mixed[key] = true
			}
		}
	}
	page := string(testenv.Must(os.ReadFile(filepath.Join(testenv.Root(), "docs", "scenario.md"))))
	checked := 0
	for _, keys := range regexp.MustCompile(`(?m)^\| key \|.*\n(\|.*\n)+`).FindAllString(page, -1) {
		for _, cell := range regexp.MustCompile("(?m)^\\| `[^|]*").FindAllString(keys, -1) {
			for _, key := range regexp.MustCompile("(\\w+)`").FindAllStringSubmatch(cell, -1) {
				if checked++; !mixed[key[1]] {
					t.Errorf("no mixture has the key %s", key[1])
				}
			}
		}
	}
	if checked < 60 {
		t.Errorf("only %d keys were found", checked)
	}
}

func TestAFailureShrinksToWhatCausesIt(t *testing.T) {
	for seed := range uint64(20) {
		d, _ := mix(seed)
		small := d.shrink(func(d draft) bool { return strings.Contains(d.String(), "packet_bits") })
		if len(small) != 1 || len(small[0].keys) != 1 {
			t.Errorf("seed %d ends as\n%s", seed, small)
		}
	}
}
