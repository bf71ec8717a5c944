// Package version names this build.
package version

import (
	"cmp"
	"runtime/debug"
)

// release is set by scripts/package.
var release string

// String is the release's name, or else what Go knows of the commit.
func String() string {
	var built string
	if info, ok := debug.ReadBuildInfo(); ok {
		built = info.Main.Version
	}
	return cmp.Or(release, built, "(devel)")
}
