// Package networks plans scenarios for tests.
package networks

import (
	"crnode/internal/network/analysis"
	"crnode/test/testenv"
)

// On plans a file or an example for a radio, after settings like those of --set.
func On(r analysis.Radio, name string, settings ...string) []analysis.Phase {
	return testenv.Must(analysis.Load(name, settings, r, func(string) {}))
}

// Model plans for the model radio.
func Model(name string, settings ...string) []analysis.Phase {
	return On(analysis.ModelRadio{}, name, settings...)
}
