// Package networks plans scenarios for tests.
package networks

import (
	"crnode/internal/network/analysis"
	"crnode/internal/network/scenario"
	"crnode/test/testenv"
)

// On plans a file or an example for a radio, after settings like those of --set.
func On(r analysis.Radio, name string, settings ...string) []analysis.Phase {
	var overrides []scenario.Override
	for _, text := range settings {
		overrides = append(overrides, testenv.Must(scenario.ParseOverride(text)))
	}
	s := testenv.Must(testenv.Must(scenario.Read(name)).Parse(overrides...))
	return testenv.Must(analysis.PlanPhases(testenv.Must(analysis.Study(s, r, func(string) {}))))
}

// Model plans for the model radio.
func Model(name string, settings ...string) []analysis.Phase {
	return On(analysis.ModelRadio{}, name, settings...)
}
