package analysis

import (
	"crnode/internal/network/scenario"
)

// Load reads a file or else the example of that name, changes it by settings like "slot.sensing=2ms", and plans it.
func Load(name string, settings []string, r Radio, warn func(string)) ([]Phase, error) {
	source, err := scenario.Read(name)
	if err != nil {
		return nil, err
	}
	return LoadSource(source, settings, r, warn)
}

// LoadSource is [Load] for a text.
func LoadSource(source scenario.Source, settings []string, r Radio, warn func(string)) ([]Phase, error) {
	overrides := make([]scenario.Override, len(settings))
	for i, text := range settings {
		var err error
		if overrides[i], err = scenario.ParseOverride(text); err != nil {
			return nil, err
		}
	}
	s, err := source.Parse(overrides...)
	if err != nil {
		return nil, err
	}
	networks, err := Study(s, r, warn)
	if err != nil {
		return nil, err
	}
	return PlanPhases(networks, nil)
}
