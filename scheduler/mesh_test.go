package scheduler_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"crnode/scheduler"
	"crnode/test/testenv"
)

// meshProblem joins hosts at random. With even set, all links are alike, which makes for many ties.
func meshProblem(rng *rand.Rand, hosts, links, bands int, even bool) scheduler.Problem {
	p := dutyProblem(rng, bands, links)
	p.Mesh = &scheduler.Mesh{FullDuplex: make([]bool, hosts)}
	for k := range links {
		from := rng.IntN(hosts)
		p.Mesh.Links = append(p.Mesh.Links, scheduler.Link{From: from, To: (from + 1 + rng.IntN(hosts-1)) % hosts})
		for j := 0; j < bands && even; j++ {
			p.Delivery[j][k], p.Load[k] = p.Delivery[j][0], 0.1
		}
	}
	return p
}

func unlimited(p scheduler.Problem) scheduler.Problem {
	p.Limit, p.Duties = nil, nil
	return p
}

// ring has links that always deliver, each from a host to the next.
func ring(hosts, bands int, load float64) scheduler.Problem {
	p := scheduler.Problem{Load: slices.Repeat([]float64{load}, hosts), Mesh: &scheduler.Mesh{FullDuplex: make([]bool, hosts)}}
	for h := range hosts {
		p.Mesh.Links = append(p.Mesh.Links, scheduler.Link{From: h, To: (h + 1) % hosts})
	}
	for range bands {
		p.Delivery = append(p.Delivery, slices.Repeat([]float64{1}, hosts))
	}
	return p
}

func checkPlayable(t testing.TB, p scheduler.Problem, a scheduler.Assignment) {
	t.Helper()
	sends, receives := make([]int, len(p.Mesh.FullDuplex)), make([]int, len(p.Mesh.FullDuplex))
	for k, l := range p.Mesh.Links {
		if a[k] != scheduler.NoBand {
			sends[l.From]++
			receives[l.To]++
		}
	}
	for h, full := range p.Mesh.FullDuplex {
		if sends[h] > 1 || receives[h] > 1 || (!full && sends[h]+receives[h] > 1) {
			t.Fatalf("host %d cannot play %v on %v", h, a, p.Mesh)
		}
	}
}

func checkMeshPlan(t testing.TB, p scheduler.Problem, plan *scheduler.Plan) {
	t.Helper()
	rates, total := make([]float64, len(p.Load)), 0.0
	for _, a := range plan.Assignments {
		checkPlayable(t, p, a.Bands)
		if err := a.Bands.Validate(len(p.Delivery)); err != nil {
			t.Fatal(err)
		}
		total += a.Probability
		for k, j := range a.Bands {
			if j != scheduler.NoBand {
				rates[k] += a.Probability * p.Delivery[j][k]
			}
		}
	}
	testenv.Near(t, "all probabilities", total, 1.0, 1e-9)
	for k, rate := range rates {
		testenv.Near(t, "a rate", plan.ServiceRate[k], rate, 1e-9)
	}
	for j, use := range plan.Use {
		if use > limit(p, j)+1e-9 {
			t.Errorf("band %d is used in %g of the slots", j, use)
		}
	}
	for _, d := range p.Duties {
		if use := scheduler.LP.DutyUse(p, plan, d); slices.Max(use) > d.Cap+1e-9 {
			t.Errorf("hosts use %v of %+v", use, d)
		}
	}
}

// A ring of n hosts has room for ⌊n/2⌋ links at once, or for all if they are full duplex.
func TestAnOddRingLeavesAHostIdle(t *testing.T) {
	for hosts := 2; hosts <= 9; hosts++ {
		p := ring(hosts, hosts, 1)
		for _, system := range []scheduler.System{scheduler.LP, scheduler.Fixed} {
			plan := testenv.Must(system.Plan(p))
			testenv.Near(t, fmt.Sprint(system, hosts), plan.Headroom, float64(hosts/2)/float64(hosts), 1e-9)
			testenv.Near(t, "the gap", plan.Proof.Gap, 0.0, 1e-9)
		}
		p.Mesh.FullDuplex = slices.Repeat([]bool{true}, hosts)
		testenv.Near(t, "in full duplex", testenv.Must(scheduler.LP.Plan(p)).Headroom, 1.0, 1e-9)
	}
}

func TestSmallMeshesMatchHiGHSOverAllAssignments(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	var problems []scheduler.Problem
	for i := range 300 {
		p := meshProblem(rng, 5, 6, 3, i%5 == 0)
		if i%10 == 9 {
			p = meshProblem(rng, 9, 14, 4, i%20 == 9)
		}
		if i%3 > 0 {
			p = unlimited(p)
		}
		p.Mesh.FullDuplex[0] = i%4 == 0
		problems = append(problems, p)
	}
	for i, want := range testenv.SciPy[[]float64](t, "testdata/mesh.py", problems) {
		plan := testenv.Must(scheduler.LP.Plan(problems[i]))
		testenv.Near(t, fmt.Sprint("the headroom of mesh ", i), plan.Headroom, want, 1e-7)
		testenv.Near(t, "its gap", plan.Proof.Gap, 0.0, 1e-7)
		checkMeshPlan(t, problems[i], plan)
	}
}

func TestMeshesWithAwkwardNumbersProveThemselves(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	awkward := func(usual float64) float64 { return []float64{0, 1e-12, 1, usual, usual, usual}[rng.IntN(6)] }
	for i := range 1500 {
		p := meshProblem(rng, 2+rng.IntN(2), 4+rng.IntN(4), 1+rng.IntN(4), i%3 == 0)
		if i%2 == 0 {
			p = unlimited(p)
		}
		for k := range p.Load {
			p.Load[k] = awkward(p.Load[k])
			for _, row := range p.Delivery {
				row[k] = awkward(row[k])
			}
		}
		checkMeshPlan(t, p, testenv.Must(scheduler.Fixed.Plan(p)))
		plan := testenv.Must(scheduler.LP.Plan(p))
		checkMeshPlan(t, p, plan)
		if plan.Proof.Gap > 1e-5*max(1, plan.Headroom) {
			t.Errorf("the gap is %g of %g: %+v", plan.Proof.Gap, plan.Headroom, p)
		}
	}
}

func TestFixedBandsAreTheBestOfAllChoices(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for range 20 {
		p := meshProblem(rng, 4, 5, 2, false)
		plan, best := testenv.Must(scheduler.Fixed.Plan(p)), 0.0
		checkMeshPlan(t, p, plan)
		for k := range p.Load {
			if plan.Share[0][k] > 0 && plan.Share[1][k] > 0 {
				t.Errorf("user %d has both bands", k)
			}
		}
		for choice := range 1 << 5 {
			one := p
			one.Delivery = [][]float64{slices.Clone(p.Delivery[0]), slices.Clone(p.Delivery[1])}
			for k := range p.Load {
				one.Delivery[choice>>k&1][k] = 0
			}
			best = max(best, testenv.Must(scheduler.LP.Plan(one)).Headroom)
		}
		testenv.Near(t, "the headroom", plan.Headroom, best, 1e-7)
	}
}

// Slotted ALOHA gives each of three users (1/3)(2/3)².
func TestRandomAccessOnATriangleIsAloha(t *testing.T) {
	testenv.Near(t, "the headroom", testenv.Must(scheduler.Random.Plan(ring(3, 2, 1))).Headroom, 4.0/27, 1e-4)
}

func TestEveryPolicyKeepsToTheRadiosAndServesAsPlanned(t *testing.T) {
	const slots = 20000
	rng := rand.New(rand.NewPCG(1, 2))
	for range 6 {
		p := unlimited(meshProblem(rng, 6, 7, 3, false))
		for _, name := range []string{"lp", "fixed", "random", "maxweight"} {
			policy, system := testenv.Must(scheduler.NewPolicy(name, p)), scheduler.System(name)
			if name == scheduler.MaxWeight {
				system = scheduler.LP
			}
			headroom := testenv.Must(system.Plan(p)).Headroom
			a, backlog := make(scheduler.Assignment, len(p.Load)), make([]float64, len(p.Load))
			for range slots {
				policy.Assign(a, backlog, rng)
				checkPlayable(t, p, a)
				for k, j := range a {
					backlog[k] += 0.9 * headroom * p.Load[k]
					if j != scheduler.NoBand && slices.Index(a, j) == k && !slices.Contains(a[k+1:], j) {
						backlog[k] = max(0, backlog[k]-p.Delivery[j][k])
					}
				}
			}
			if slices.Max(backlog) > 40 || headroom == 0 {
				t.Errorf("%s leaves %v at 90%% of a headroom of %g", name, backlog, headroom)
			}
		}
	}
}

func TestATrianglesRegionIsWhatTheThirdLinkLeaves(t *testing.T) {
	p := ring(3, 2, 0.25)
	for _, system := range []scheduler.System{scheduler.LP, scheduler.Fixed} {
		points := testenv.Must(system.Region(p, 0, 1))
		if len(points) != 2 || math.Abs(points[0].Y-0.75)+math.Abs(points[1].X-0.75) > 1e-8 {
			t.Errorf("%s: %v", system, points)
		}
	}
	p.Load[2] = 0
	for _, point := range testenv.Must(scheduler.Random.Region(p, 0, 1)) {
		if sum := math.Sqrt(point.X) + math.Sqrt(point.Y); sum > 1+1e-6 || sum < 0.98 {
			t.Errorf("%v is not on ALOHA's boundary", point)
		}
	}
}

func TestEachCornerOfAMeshsRegionCanBeCarried(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for range 30 {
		p := unlimited(meshProblem(rng, 5, 6, 3, false))
		headroom := testenv.Must(scheduler.LP.Plan(p)).Headroom
		for k := range p.Load {
			p.Load[k] *= 0.7 * headroom
		}
		for _, corner := range testenv.Must(scheduler.LP.Region(p, 0, 1)) {
			p.Load[0], p.Load[1] = corner.X, corner.Y
			testenv.Near(t, "the headroom at a corner", testenv.Must(scheduler.LP.Plan(p)).Headroom, 1.0, 1e-6)
		}
	}
}

func TestALargeMeshIsNearItsBound(t *testing.T) {
	for seed := range uint64(4) {
		p := unlimited(meshProblem(rand.New(rand.NewPCG(seed, 2)), 30, 60, 10, seed%2 == 0))
		plan := testenv.Must(scheduler.LP.Plan(p))
		checkMeshPlan(t, p, plan)
		if plan.Proof.Gap > 0.01*plan.Headroom {
			t.Errorf("the gap is %g of %g", plan.Proof.Gap, plan.Headroom)
		}
	}
}

// shapes give the far end of the i-th of 60 links among 30 hosts. In the even ones no single host is the bottleneck.
var shapes = map[string]func(rng *rand.Rand, i int) int{
	"regular":   func(rng *rand.Rand, i int) int { return (i + 1 + i/30*(1+rng.IntN(27))) % 30 },
	"strip":     func(_ *rand.Rand, i int) int { return (i + 1 + i/30) % 30 },
	"triangles": func(_ *rand.Rand, i int) int { return i%30/3*3 + (i+1+i/30)%3 },
	"cliques":   func(_ *rand.Rand, i int) int { return i%30/5*5 + (i+1+i/30)%5 },
	"random":    nil,
}

// BenchmarkMesh plans twenty meshes of each shape, with 30 hosts, 60 links and 10 bands. It gives the slowest, and the
// furthest from its bound.
func BenchmarkMesh(b *testing.B) {
	for name, farEnd := range shapes {
		b.Run(name, func(b *testing.B) {
			var gap, slowest float64
			for b.Loop() {
				for seed := range uint64(20) {
					rng := rand.New(rand.NewPCG(seed, 2))
					p := unlimited(meshProblem(rng, 30, 60, 10, seed%2 == 0))
					for i := 0; i < 60 && farEnd != nil; i++ {
						p.Mesh.Links[i] = scheduler.Link{From: i % 30, To: farEnd(rng, i)}
					}
					if seed%4 < 2 {
						p.Load = slices.Repeat([]float64{0.1}, 60)
					}
					start := b.Elapsed()
					plan := testenv.Must(scheduler.LP.Plan(p))
					gap, slowest = max(gap, plan.Proof.Gap/plan.Headroom), max(slowest, (b.Elapsed()-start).Seconds())
				}
			}
			b.ReportMetric(100*gap, "worst-gap-%")
			b.ReportMetric(slowest, "slowest-s")
		})
	}
}

func TestAssignmentsThatArePlayedEvenlyNeverFallBehind(t *testing.T) {
	p := ring(3, 1, 0.1)
	p.Load[0], p.Evenly = 0.27, true
	policy, shares := testenv.Must(scheduler.NewPolicy("lp", p)), testenv.Must(scheduler.LP.Plan(p)).Share[0]
	a, turns := make(scheduler.Assignment, 3), make([]float64, 3)
	for slot := 1.0; slot < 1000; slot++ {
		policy.Assign(a, nil, nil)
		turns[slices.Index(a, 0)]++
		for k, share := range shares {
			testenv.Near(t, "a link's turns", turns[k], slot*share, 1)
		}
	}
}
