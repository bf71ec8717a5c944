package cli

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"testing"

	"crnode/internal/network/outcome"
	"crnode/internal/network/scenario"
	"crnode/test/testenv/networks"
)

var columnGaps = regexp.MustCompile(`  +`)

func TestTablesFitEightyColumnsAndHaveNoHeadingTwice(t *testing.T) {
	commands := [][]string{{"--help"}, {"plan", "--help"}, {"plan", networks.Crowd(t, 16, 4)}, {"plan", "ism-868", "--radio", "iq"}}
	for _, name := range scenario.Examples() {
		commands = append(commands, []string{"plan", name}, []string{"sim", name, "--slots", "100"})
	}
	for _, args := range commands {
		lines := strings.Split(cr(args...).stdout, "\n")
		for i, line := range lines[1:] {
			cells := columnGaps.Split(line, -1)
			if len(cells) > 1 && cellsOf(line) > usualWidth {
				t.Errorf("%v prints %q", args, line)
			}
			if slices.Sort(cells); lines[i] == "" && len(slices.Compact(cells)) < len(cells) {
				t.Errorf("%v has the headings %q", args, line)
			}
		}
	}
}

func TestAWideTableIsCutAndLosesNothing(t *testing.T) {
	var p page
	p.row("name", "a long first heading", "a long second heading", "third")
	p.row("東京", "1", "2", "3")
	want := "name  a long first heading\n東京  1\n\nname  a long second heading  third\n東京  2                      3\n"
	if got := p.layOut(40, false); got != want {
		t.Errorf("got\n%s", got)
	}
}

func TestEachPartOfATableHasAllItsKeys(t *testing.T) {
	var p page
	p.row("user", "band", "a long first heading", "second")
	p.keyColumns(2)
	p.row("s1", "b1", "1", "2")
	want := "user  band  a long first heading\ns1    b1    1\n\nuser  band  second\ns1    b1    2\n"
	if got := p.layOut(35, false); got != want {
		t.Errorf("got\n%s", got)
	}
}

func TestTheProgressLineCountsWhatTheTableDoes(t *testing.T) {
	args := []string{"sim", "two-users", "--slots", "500", "--set", "user.*.arrival_rate=0.9", "--set", "user.*.queue_limit=9"}
	r := decode[outcome.Result](t, cr(append(args, "--json")...))
	all := regexp.MustCompile(`(?m)^all .*`).FindString(cr(args...).stdout)
	cells := strings.Fields(all)
	if want := fmt.Sprintf("slot 500: %s delivered, %s queued, %s dropped, %s missed", cells[2], cells[3], cells[4], cells[6]); describeProgress(&r) != want {
		t.Errorf("%q beside %q", describeProgress(&r), all)
	}
}

func TestHelpGroupsTheCommandsByTask(t *testing.T) {
	help := cr("--help").stdout
	if !regexp.MustCompile(`Plan a network:\n  init .*\n  plan `).MatchString(help) || !strings.Contains(help, "Run it on a testbed:") {
		t.Error(help)
	}
}

func TestHelpKeepsWhatItSaysOfTheExamplesInOneColumn(t *testing.T) {
	_, list, _ := strings.Cut(cr("--help").stdout, "one of these examples:\n")
	list, _, _ = strings.Cut(list, "\n\n")
	margin := regexp.MustCompile(`^  \S* +`)
	column := len(margin.FindString(list))
	for line := range strings.SplitSeq(list, "\n") {
		if column == 0 || len(margin.FindString(line)) != column {
			t.Errorf("the text of %q does not begin in column %d", line, column)
		}
	}
}
