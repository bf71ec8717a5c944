// Package record writes and reads a run's folder. docs/records.md describes the format.
package record

import (
	"time"

	"crnode/internal/network/analysis"
	"crnode/internal/network/outcome"
	"crnode/radio"
	"crnode/scheduler"
)

// Version is the format's. Version 1 lacks the [Origin], the changes and the delays.
const Version = 2

const (
	headFile, scenarioFile, summaryFile, plansFile = "run.json", "scenario.toml", "summary.json", "plans.jsonl"
	usersFile, bandsFile                           = "slots.csv", "bands.csv"
	changesFile, delaysFile                        = "changes.jsonl", "delays.csv"
	framesFile, dissectorFile                      = "frames.pcapng", "crnode.lua"
)

// Head is what is known when a run begins.
type Head struct {
	Version  int           `json:"record_version"`
	Program  string        `json:"program_version"`
	Command  string        `json:"command"`
	Started  time.Time     `json:"started"`
	Scenario string        `json:"scenario"`
	Radio    string        `json:"radio"`
	Seed     uint64        `json:"seed"`
	Slot     time.Duration `json:"slot_ns"`
	Users    []string      `json:"users"`
	Bands    []string      `json:"bands"`
	Origin
}

// Origin is what it takes to repeat a run, beside its scenario.
type Origin struct {
	// Arguments are the command line, without the program's name.
	Arguments []string `json:"arguments"`
	Commit    string   `json:"commit"`
	// Slots is how many were asked for, or zero for a run until it is stopped.
	Slots         radio.Slot `json:"slots"`
	PolicyCommand string     `json:"policy_command,omitempty"`
	// Delay is the age of the newest reports that a scheduler in real time had.
	Delay  int     `json:"observation_delay,omitempty"`
	Inputs []Input `json:"inputs"`
}

// Lacks says what a record of an earlier version does not have, or is empty.
func (h Head) Lacks() string {
	if h.Version > 1 {
		return ""
	}
	return "This record has version 1, so it lacks the command line, the commit, the policy's command, changes made by hand, " +
		"the hashes of its inputs, and the distribution of the delays."
}

// Change is one that was made by hand, and held from a slot on.
type Change struct {
	Slot radio.Slot `json:"slot"`
	analysis.Steering
}

// Summary is the result so far.
type Summary struct {
	*outcome.Result
	// Complete is set once the run has ended well and all is written. Otherwise Error may say why not.
	Complete bool   `json:"complete"`
	Error    string `json:"error,omitempty"`
}

// Plan is one that was in force from a slot on.
type Plan struct {
	Start radio.Slot `json:"start_slot"`
	analysis.Report
	// These complete the problem that was solved.
	Delivery [][]float64          `json:"delivery"`
	Limit    []float64            `json:"limit,omitempty"`
	Pinned   scheduler.Assignment `json:"pinned"`
	Caps     []scheduler.Duty     `json:"duty_caps,omitempty"`
	Mesh     *scheduler.Mesh      `json:"mesh,omitempty"`
	// RoundRules and Capture are missing from the records of earlier releases.
	RoundRules *scheduler.Rounds `json:"round_rules,omitempty"`
	Capture    [][]float64       `json:"capture,omitempty"`
}

func planOf(p analysis.Phase) Plan {
	problem := p.Plan.Problem
	return Plan{p.Start, p.Report(p.Plan), problem.Delivery, problem.Limit, problem.Pinned, problem.Duties, problem.Mesh, problem.Rounds, problem.Capture}
}

// Problem is what the plan solved.
func (p Plan) Problem() scheduler.Problem {
	problem := scheduler.Problem{
		Delivery:   p.Delivery,
		Limit:      p.Limit,
		Pinned:     p.Pinned,
		Duties:     p.Caps,
		MaxPackets: p.MaxPackets,
		Mesh:       p.Mesh,
		Rounds:     p.RoundRules,
		Capture:    p.Capture,
	}
	for _, u := range p.Users {
		problem.Load = append(problem.Load, u.ArrivalRate)
	}
	return problem
}
