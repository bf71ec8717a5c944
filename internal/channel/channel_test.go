package channel_test

import (
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"crnode/internal/channel"
	"crnode/internal/schedule"
	"crnode/radio"
	"crnode/test/testenv"
)

const links, bands, rounds = 3, 3, 3

// room has a primary on each band, whose link follows the secondaries'.
type room struct {
	primaries [bands]channel.Primary
	success   [rounds][bands][links]float64
	capture   float64
	rng       *rand.Rand
}

func newRoom(rng *rand.Rand, capture float64) *room {
	r := &room{capture: capture, rng: rng}
	for j := range bands {
		r.primaries[j] = channel.Primary{Free: 0.2 + 0.8*rng.Float64(), FalseAlarm: 0.2 * rng.Float64(), Miss: 0.3 * rng.Float64()}
		for k := range links {
			for round := range rounds {
				r.success[round][j][k] = (0.5 + 0.4*rng.Float64()) * (1 - 0.2*float64(round))
			}
		}
	}
	return r
}

func (r *room) Senses(_ int, span radio.Span, senders []int) bool {
	if p := r.primaries[span.Band]; len(senders) == 0 {
		return r.rng.Float64() < p.FalseAlarm
	}
	return r.rng.Float64() >= r.primaries[span.Band].Miss
}

func (r *room) Survives(link int, span radio.Span, _ int, senders []int) float64 {
	return r.success[span.Start-1][span.Band][link] * math.Pow(r.capture, float64(len(senders)))
}

func (r *room) channel() *channel.Channel {
	c := &channel.Channel{Lag: 1, Worth: make([][][]float64, rounds)}
	for j, p := range r.primaries {
		c.Bands = append(c.Bands, channel.Band{Clear: p.Clear(), FalseAlarm: p.FalseAlarm, Exposure: p.Exposure(), Unheard: p.Miss})
		c.Delivery = append(c.Delivery, make([]float64, links))
		for round := range rounds {
			c.Worth[round] = append(c.Worth[round], make([]float64, links))
			for k := range links {
				c.Delivery[j][k] = (p.Free*(1-p.FalseAlarm) + p.Collisions()*r.capture) * r.success[0][j][k]
				c.Worth[round][j][k] = r.success[round][j][k] / r.success[0][j][k]
			}
		}
	}
	for range rounds {
		c.Capture = append(c.Capture, []float64{r.capture, r.capture, r.capture})
	}
	return c
}

// play draws slots on a medium, in which a round lasts a nanosecond.
func (r *room) play(next func() schedule.Schedule) (rate [links]float64, hit [bands]float64) {
	const slots = 60_000
	m := channel.NewMedium(channel.Config{Paths: r, Bands: bands, Capture: r.capture > 0}, r.rng)
	for slot := range radio.Slot(slots) {
		var on, met [bands]bool
		for j, p := range r.primaries {
			if on[j] = r.rng.Float64() >= p.Free; on[j] {
				m.Occupy(links+j, radio.Span{Slot: slot, Band: j, Length: 10})
			}
		}
		s, sent := next(), map[int]radio.Span{}
		for round := range time.Duration(rounds) {
			for k, order := range s {
				for _, try := range order {
					span := radio.Span{Slot: slot, Band: try.Band, Start: round, Length: 1}
					if _, done := sent[k]; done || try.Round != int(round) || testenv.Must(m.Sense(k, span)) {
						continue
					}
					span.Start++
					sent[k], met[try.Band] = span, on[try.Band]
					_ = m.Transmit(span, radio.Frame{Link: k})
				}
			}
		}
		for k := range links {
			if span, done := sent[k]; !done {
				continue
			} else if _, ok, _ := m.Receive(span, k); ok {
				rate[k] += 1.0 / slots
			}
		}
		for j, p := range r.primaries {
			if met[j] {
				hit[j] += 1 / (slots * (1 - p.Free))
			}
		}
	}
	return rate, hit
}

func TestExpectIsTheMeanOfWhatTheMediumDraws(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for i := range 12 {
		r := newRoom(rng, 0.5*float64(i%2))
		// No two links have the same band.
		s := make(schedule.Schedule, links)
		for _, j := range rng.Perm(bands) {
			k := rng.IntN(2)
			s[k] = append(s[k], schedule.Try{Round: len(s[k]), Band: j})
		}
		c := r.channel()
		want := c.NewExpectation()
		c.Expect(want, 1, channel.Visits(c, s))
		rate, hit := r.play(func() schedule.Schedule { return s })
		for k := range links {
			testenv.Near(t, "a rate", rate[k], want.Rate[k], 0.008)
		}
		for j, p := range r.primaries {
			testenv.Near(t, "hits", hit[j], want.Hit[j], 4*math.Sqrt(0.3/(60_000*(1-p.Free))))
		}
	}
}

func TestLinksThatPickGetWhatIsExpectedOrMore(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for i := range 8 {
		r, starts := newRoom(rng, 0.5*float64(i%2)), 1+2*(i/2%2)
		var visits []channel.Visit
		for k := range links {
			for pick := range bands * starts {
				visits = append(visits, channel.Visit{Link: k, Round: pick / bands, Band: pick % bands, Chance: 1 / float64(bands*starts)})
			}
		}
		c := r.channel()
		want := c.NewExpectation()
		c.Expect(want, 1, visits)
		rate, _ := r.play(func() (s schedule.Schedule) {
			for range links {
				s = append(s, schedule.Order{{Round: rng.IntN(starts), Band: rng.IntN(bands)}})
			}
			return s
		})
		// In one round without capture, it is exact.
		slack := map[bool]float64{true: 0, false: 0.1 * want.Rate[0]}[i%4 == 0]
		if rate[0] < want.Rate[0]-0.008 || rate[0] > want.Rate[0]+0.008+slack {
			t.Errorf("case %d: a link gets %g, and %g is expected", i, rate[0], want.Rate[0])
		}
	}
}

// Slotted ALOHA gives each of three users (1/3)(2/3)², whichever bands they pick.
func TestRivalsThatBothPickGoWithout(t *testing.T) {
	c := &channel.Channel{
		Bands:    make([]channel.Band, 2),
		Delivery: [][]float64{{1, 1, 1}, {1, 1, 1}},
		Rivals:   channel.NewRivals(3, func(int, int) bool { return true }),
	}
	got := c.NewExpectation()
	c.Expect(got, 1, []channel.Visit{{Link: 0, Chance: 1.0 / 3}, {Link: 1, Chance: 1.0 / 3}, {Link: 2, Band: 1, Chance: 1.0 / 3}})
	for _, rate := range got.Rate {
		testenv.Near(t, "a rate", rate, 4.0/27, 1e-12)
	}
}

func TestABurstHasTheFadeThatWasForeseen(t *testing.T) {
	r := newRoom(rand.New(rand.NewPCG(1, 2)), 0)
	m, arrived := channel.NewMedium(channel.Config{Paths: r, Bands: bands, OpenSlots: 4}, r.rng), 0
	for slot := range radio.Slot(200) {
		span := radio.Span{Slot: slot, Start: 1, Length: 1}
		fitting := m.Foresee(0, span)
		_ = m.Transmit(span, radio.Frame{})
		if _, ok, _ := m.Receive(span, 0); ok != (fitting == 1) {
			t.Fatalf("in slot %d, %d packets were to get through", slot, fitting)
		}
		arrived += fitting
	}
	testenv.Near(t, "those that arrive", float64(arrived)/200, r.success[0][0][0], 0.12)
}
