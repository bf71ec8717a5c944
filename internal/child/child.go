// Package child starts other programs, apart from the terminal's Ctrl-C, so that they can be ended in order.
package child

import (
	"context"
	"os/exec"
	"time"
)

// Command is [exec.CommandContext] for a program in a process group of its own. When ctx ends, the group is killed.
func Command(ctx context.Context, words ...string) *exec.Cmd {
	cmd := exec.CommandContext(ctx, words[0], words[1:]...)
	cmd.WaitDelay = time.Second
	isolate(cmd)
	return cmd
}
