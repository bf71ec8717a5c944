package cli

import (
	"cmp"
	"fmt"
	"strings"
	"sync"

	"github.com/spf13/cobra"
)

// setUpCobra sets what that library keeps for the whole process, in which several commands may run at once.
var setUpCobra = sync.OnceFunc(func() {
	cobra.EnableCommandSorting = false
	cobra.AddTemplateFunc("flagsOf",
		func(columns int, flags interface{ FlagUsagesWrapped(int) string }) string {
			return flags.FlagUsagesWrapped(columns)
		})
})

// addCommands puts the commands under the tasks that they are for.
func addCommands(root *cobra.Command) {
	setUpCobra()
	for _, task := range []struct {
		title    string
		commands []*cobra.Command
	}{
		{"Plan a network:", []*cobra.Command{initCommand(), planCommand(), regionCommand()}},
		{"Run it on this machine:", []*cobra.Command{runCommand(), simCommand(), sweepCommand(), replayCommand(), envCommand()}},
		{"Run it on a testbed:", []*cobra.Command{upCommand(), schedulerCommand(), nodeCommand(), airCommand(), hostCommand()}},
		{"Work with radios and recordings:", []*cobra.Command{doctorCommand(), surveyCommand(), senseCommand(), modemCommand()}},
		{"Make figures:", []*cobra.Command{reportCommand(), paperCommand()}},
		{"Learn and teach:", []*cobra.Command{labsCommand()}},
	} {
		root.AddGroup(&cobra.Group{ID: task.title, Title: task.title})
		for _, cmd := range task.commands {
			cmd.GroupID = task.title
			root.AddCommand(cmd)
		}
	}
}

// fitHelp has all help wrapped to the width of the output.
func fitHelp(root *cobra.Command) {
	columns, _ := widthOf(root.OutOrStdout())
	root.SetUsageTemplate(strings.ReplaceAll(root.UsageTemplate(), ".LocalFlags.FlagUsages", fmt.Sprint("flagsOf ", columns, " .LocalFlags")))
	usual := root.HelpFunc()
	root.SetHelpFunc(func(cmd *cobra.Command, args []string) {
		cmd.Long = refill(cmp.Or(cmd.Long, cmd.Short), columns)
		usual(cmd, args)
	})
}

// refill wraps each paragraph anew. A line that is indented stands by itself.
func refill(text string, columns int) string {
	var lines []string
	for line := range strings.SplitSeq(text, "\n") {
		if last := len(lines) - 1; last >= 0 && lines[last] != "" && line != "" && line[0] != ' ' && lines[last][0] != ' ' {
			lines[last] += " " + line
		} else {
			lines = append(lines, line)
		}
	}
	for i, line := range lines {
		lines[i] = wrap(line, columns)
	}
	return strings.Join(lines, "\n")
}
