// Package version names this build.
package version

import (
	"cmp"
	"runtime/debug"
)

// release is set by scripts/package.
var release string

// Commit is the one that this was built from, with "+dirty" if the tree had changes. It is empty if Go was not told.
func Commit() (commit string) {
	info, ok := debug.ReadBuildInfo()
	if !ok {
		return ""
	}
	for _, s := range info.Settings {
		switch {
		case s.Key == "vcs.revision":
			commit = s.Value + commit
		case s.Key == "vcs.modified" && s.Value == "true":
			commit += "+dirty"
		}
	}
	return commit
}

// String is the release's name, or else what Go knows of the commit.
func String() string {
	var built string
	if info, ok := debug.ReadBuildInfo(); ok {
		built = info.Main.Version
	}
	return cmp.Or(release, built, "(devel)")
}
