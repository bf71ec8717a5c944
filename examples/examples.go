// Package examples holds the scenario files that are built into the binary.
package examples

import "embed"

// Files has one NAME.toml for each example, whose first line says what it shows.
//
//go:embed *.toml
var Files embed.FS
