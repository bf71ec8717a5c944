package scheduler_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"

	"pgregory.net/rapid"

	"crnode/scheduler"
)

func problem(availability []float64, success [][]float64, load ...float64) scheduler.Problem {
	p := scheduler.Problem{Load: load}
	for j, row := range success {
		row = slices.Clone(row)
		for k := range row {
			row[k] *= availability[j]
		}
		p.Delivery = append(p.Delivery, row)
	}
	return p
}

func twoUsers(load ...float64) scheduler.Problem {
	return problem([]float64{0.25, 0.875}, [][]float64{{0.7, 0.85}, {0.8, 0.9}}, load...)
}

// tableOne is the paper's Table I, cut to as many bands and users as there are loads.
func tableOne(load ...float64) scheduler.Problem {
	success := [][]float64{{0.6, 0.7, 0.6, 0.7}, {0.8, 0.6, 0.8, 0.5}, {0.7, 0.8, 0.7, 0.6}, {0.85, 0.9, 0.5, 0.95}}[:len(load)]
	for j := range success {
		success[j] = success[j][:len(load)]
	}
	return problem([]float64{0.45, 0.2, 0.6, 0.4}, success, load...)
}

// largeNetwork has random, paper (its source's formula), tied or equal deliveries, and then even or
// uneven loads: for example "paper/even".
func largeNetwork(kind string, bands, users int) scheduler.Problem {
	rng := rand.New(rand.NewPCG(1, 2))
	var p scheduler.Problem
	for j := range bands {
		availability, x := 0.1+0.85*rng.Float64(), float64(j+1)/float64(bands)
		row := make([]float64, users)
		for k := range row {
			switch strings.Split(kind, "/")[0] {
			case "random":
				row[k] = availability * (0.05 + 0.95*rng.Float64())
			case "paper":
				row[k] = (0.3 + 0.5*x) * (0.3*(1+x) + 0.3*float64(k+1)/float64(users))
			case "tied":
				row[k] = float64(rng.IntN(4)) / 4
			case "equal":
				row[k] = 0.4
			}
		}
		p.Delivery = append(p.Delivery, row)
	}
	for range users {
		load := 0.2
		if strings.HasSuffix(kind, "uneven") {
			load = 0.1 + 0.3*rng.Float64()
		}
		p.Load = append(p.Load, load)
	}
	return p
}

// drawProblem favours zeros, ones and ties.
func drawProblem(t *rapid.T, bands, users int) scheduler.Problem {
	steps := rapid.SampledFrom([]int{1, 4, 1000}).Draw(t, "steps")
	values := func(n int, scale float64) []float64 {
		rng := rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), uint64(n)))
		v := make([]float64, n)
		for i := range v {
			v[i] = scale * float64(rng.IntN(steps+1)) / float64(steps)
		}
		return v
	}
	p := scheduler.Problem{Load: values(users, rapid.SampledFrom([]float64{0.1, 0.5}).Draw(t, "load"))}
	for range bands {
		p.Delivery = append(p.Delivery, values(users, 1))
	}
	if rapid.Bool().Draw(t, "limited") {
		p.Limit = values(bands, 1)
	}
	return p
}

func limit(p scheduler.Problem, band int) float64 {
	if p.Limit == nil {
		return 1
	}
	return p.Limit[band]
}

func near(t rapid.TB, what string, got, want, tolerance float64) {
	t.Helper()
	if got != want && !(math.Abs(got-want) <= tolerance) {
		t.Fatalf("%s = %.12g, want %.12g ± %g", what, got, want, tolerance)
	}
}

func checkAssignments(t rapid.TB, share [][]float64, terms []scheduler.Weighted) {
	t.Helper()
	rebuilt := make([][]float64, len(share))
	for j := range rebuilt {
		rebuilt[j] = make([]float64, len(share[0]))
	}
	var total float64
	for _, term := range terms {
		if term.Probability <= 0 || len(term.Bands) != len(share[0]) {
			t.Fatalf("bad term %v", term)
		}
		total += term.Probability
		taken := make([]bool, len(share))
		for k, j := range term.Bands {
			if j == scheduler.NoBand {
				continue
			}
			if taken[j] {
				t.Fatalf("two users on band %d in %v", j, term.Bands)
			}
			taken[j] = true
			rebuilt[j][k] += term.Probability
		}
	}
	near(t, "total probability", total, 1, 1e-12)
	for j, row := range share {
		for k, v := range row {
			if math.Abs(rebuilt[j][k]-v) > 1e-9 {
				t.Fatalf("share[%d][%d] = %g is rebuilt as %g", j, k, v, rebuilt[j][k])
			}
		}
	}
}

// checkLP holds a plan of the linear program to its constraints and to leaving nothing idle.
func checkLP(t rapid.TB, p scheduler.Problem, plan *scheduler.Plan) {
	t.Helper()
	checkAssignments(t, plan.Share, plan.Assignments)
	bandUse, userUse, rate := make([]float64, len(p.Delivery)), make([]float64, len(p.Load)), make([]float64, len(p.Load))
	for j, row := range plan.Share {
		for k, v := range row {
			bandUse[j] += v
			userUse[k] += v
			rate[k] += v * p.Delivery[j][k]
		}
	}
	for k := range rate {
		near(t, "service rate", plan.ServiceRate[k], rate[k], 1e-12)
	}
	for j, row := range p.Delivery {
		for k, delivery := range row {
			if plan.Share[j][k] < 0 || bandUse[j] > limit(p, j)+1e-12 || userUse[k] > 1+1e-12 {
				t.Fatalf("band %d (%g) or user %d (%g) is overbooked", j, bandUse[j], k, userUse[k])
			}
			if delivery > 0 && bandUse[j] < limit(p, j)-1e-9 && userUse[k] < 1-1e-9 {
				t.Fatalf("band %d idles beside user %d", j, k)
			}
		}
	}
}
