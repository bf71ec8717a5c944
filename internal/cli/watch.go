package cli

import (
	"errors"

	"github.com/spf13/cobra"

	"crnode/internal/experiment/testbed"
	"crnode/internal/hub/dispatch"
	"crnode/internal/network/analysis"
	"crnode/internal/network/outcome"
	"crnode/internal/view/dashboard"
	"crnode/internal/view/record"
	"crnode/internal/world"
	"crnode/radio"
)

// watchFlags ask for a record and a dashboard.
type watchFlags struct {
	access          accessFlags
	out, http, view string
	iq, frames      bool
	// origin is what the command knows of the record's.
	origin record.Origin
	// realTime is set by a command that goes by the wall clock.
	realTime bool
}

func (f *watchFlags) registerOut(cmd *cobra.Command) {
	cmd.Flags().StringVar(&f.out, "out", "", "record the run in this new or empty `folder`")
	cmd.Flags().BoolVar(&f.frames, "frames", true, "with --out, keep each frame; --frames=false leaves out that file, which is the largest")
}

func (f *watchFlags) registerIQ(cmd *cobra.Command) {
	cmd.Flags().BoolVar(&f.iq, "iq", false, "with --out and --radio iq, record the air as SigMF too: 8 bytes a sample")
}

func (f *watchFlags) registerHTTP(cmd *cobra.Command) {
	f.access.registerServer(cmd)
	cmd.Flags().StringVar(&f.http, "http", "",
		"serve the dashboard and /metrics at this `address` or port; any but loopback needs a token")
	cmd.Flags().StringVar(&f.view, "http-view", "",
		"serve the dashboard without its controls, and without a token, at this `address` or port")
}

// wantsFrames reports whether the record needs them, as the annotations of its samples do too.
func (f *watchFlags) wantsFrames() bool { return f.out != "" && (f.frames || f.iq) }

// recordConfig describes an experiment's record.
func (f *watchFlags) recordConfig(cmd *cobra.Command, e *testbed.Experiment) record.Config {
	c := record.Config{Dir: f.out, Command: cmd.Name(), Phases: e.Phases, Seed: e.Seed, Origin: f.origin}
	c.RealTime, c.NoFrames = f.realTime, !f.frames
	c.Origin.Arguments, c.Origin.Slots = commandLine(cmd), e.Slots
	return c
}

// listening is how much of the simulated air the record and the dashboard want.
func (f *watchFlags) listening() world.Listening {
	switch {
	case f.iq:
		return world.AllSamples
	case f.http+f.view != "":
		return world.LevelsOnly
	}
	return world.Deaf
}

// watchers are a run's recorder and dashboard. Either may be nil.
type watchers struct {
	recorder  *record.Recorder
	dashboard *dashboard.Server
}

// watch opens what the flags ask for, and hooks it into an experiment.
func (f *watchFlags) watch(cmd *cobra.Command, e *testbed.Experiment) (w watchers, err error) {
	if f.iq && (f.out == "" || e.Phases[0].Radio.Name() != "iq") {
		return w, errors.New("--iq records the simulated air, so it needs --out and --radio iq")
	}
	if f.http+f.view != "" {
		config := dashboard.Config{Address: f.http, View: f.view, Log: logger(cmd)}
		if config.Token, config.TLS, err = f.access.load(); err != nil {
			return w, err
		}
		if w.dashboard, err = dashboard.Listen(config, e.Phases[0]); err != nil {
			return w, err
		}
		e.Serving = func(s *dispatch.Service) {
			if w.recorder != nil {
				s.OnSteer = func(slot radio.Slot, c analysis.Steering) { w.recorder.Change(record.Change{Slot: slot, Steering: c}) }
			}
			w.dashboard.Serve(s)
			if f.http != "" {
				config.Log.Info("dashboard", "url", w.dashboard.URL)
			}
			if f.view != "" {
				config.Log.Info("view-only dashboard", "view", w.dashboard.ViewURL)
			}
		}
	}
	if f.out != "" {
		if w.recorder, err = record.Create(f.recordConfig(cmd, e)); errors.Is(err, record.ErrExists) {
			return w, w.close(nil, err)
		} else if err != nil {
			return w, failed(w.close(nil, err))
		}
	}
	if e.Frames, e.Listen = f.wantsFrames(), f.listening(); w != (watchers{}) {
		e.OnSlot = w.slot
	}
	return w, nil
}

func (w watchers) slot(s *outcome.Slot) error {
	if w.dashboard != nil {
		w.dashboard.Slot(s)
	}
	if w.recorder != nil {
		return w.recorder.Slot(s)
	}
	return nil
}

func (w watchers) progress(r *outcome.Result) {
	if w.dashboard != nil {
		w.dashboard.Progress(r)
	}
	if w.recorder != nil {
		w.recorder.Progress(r)
	}
}

// close returns the run's error, or else the record's.
func (w watchers) close(result *outcome.Result, ended error) error {
	if w.dashboard != nil {
		w.dashboard.Close()
	}
	if w.recorder != nil {
		return w.recorder.Close(result, ended)
	}
	return ended
}
