// Package faultsim is tests alone: the real scheduler and nodes in virtual time, under seeded faults, with
// an observer who knows the true time and checks the rules.
//
//	go test ./test/faultsim -seeds 1000
//	go test ./test/faultsim -seed 17
//	go test ./test/faultsim -tags sabotage   # also breaks each rule in the source, to see that it is noticed
package faultsim
