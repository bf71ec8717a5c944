package cli

import (
	"encoding/csv"
	"math"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"crnode/test/testenv"
)

// One link that is served in half of the slots, at a load of a quarter, has the delays of Geo/Geo/1: a geometric law of mean 3.
func TestAComparisonsIntervalsAndCDFHoldTheTheory(t *testing.T) {
	const runs = 40
	queue := testenv.File(t, "queue.toml", `
slot = { duration = "10ms", sensing = "1ms", packet_bits = 64 }
band = [{ name = "b", availability = 0.5 }]
user = [{ name = "u", arrival_rate = 0.25, success = 1 }]
`)
	page, cdf := filepath.Join(t.TempDir(), "page.html"), filepath.Join(t.TempDir(), "cdf.pdf")
	args := []string{"report", "--out", page, "--cdf", cdf, "--log-x"}
	for seed := range runs {
		dir, _ := recorded(t, "sim", queue, "--slots", "8192", "--seed", strconv.Itoa(seed), "--frames=false")
		args = append(args, dir)
	}
	cr(args...).want(t, exitDone)
	tables := figureData(contents(page))
	rows := func(table int) [][]string {
		return testenv.Must(csv.NewReader(strings.NewReader(tables[table])).ReadAll())[1:]
	}
	number := func(cell string) float64 { return testenv.Must(strconv.ParseFloat(cell, 64)) }
	for table, truth := range []float64{0.25, 3} {
		covered, width := 0, 0.0
		for _, row := range rows(table) {
			if width += (number(row[4]) - number(row[3])) / runs; number(row[3]) <= truth && truth <= number(row[4]) {
				covered++
			}
		}
		// Of 40 intervals at 95%, fewer than 34 cover once in 300 times.
		if covered < 34 || width > truth/4 {
			t.Errorf("%d of %d intervals hold %g, and they are %g wide", covered, runs, truth, width)
		}
	}
	for i, row := range rows(len(tables) - 1) {
		// Each step has its foot and then its top.
		if want := 1 - math.Pow(2.0/3, number(row[1])/10); i%2 == 1 && math.Abs(number(row[2])-want) > 0.07 {
			t.Errorf("the CDF has %q, and theory %.3f", row, want)
		}
	}
}
