package cli

import (
	"maps"
	"slices"
	"strconv"

	"crnode/internal/network/outcome"
)

func count(n int64) string { return strconv.FormatInt(n, 10) }

func describeResult(p *page, r *outcome.Result) {
	p.linef("%s: %d slots, policy %s, %s, seed %d\n", r.Scenario, r.Slots, r.Policy, r.Radios(), r.Seed)
	describeLinks(p, r)
	p.row()
	p.row("band", "idle", "predicted", "secondary collisions", "primary collisions")
	for _, b := range r.Bands {
		p.row(b.Name, b.IdleFraction.Text(4), b.PredictedIdle.Text(4), b.SecondaryText(), b.PrimaryText())
	}
	p.linef("\nThroughput is in packets per slot, and delay in slots.")
	missed := r.Total().MissedByCause
	for _, cause := range slices.Sorted(maps.Keys(missed)) {
		p.linef("Slots missed as %s: %d", cause, missed[cause])
	}
	for _, note := range r.Notes() {
		p.row(note)
	}
	p.row(r.Verdict.Sentence())
}

// describeLinks adds columns for each link's slots and radio where the heading does not say them.
func describeLinks(p *page, r *outcome.Result) {
	head := []string{"user", "throughput", "predicted", "delay", "predicted", "arrived", "delivered", "queued", "dropped", "nacks", "missed"}
	alike := !slices.ContainsFunc(r.Users, func(u outcome.User) bool {
		return u.PresentSlots != outcome.Count(r.Slots) || u.Radio != r.Users[0].Radio
	})
	if !alike {
		head = append(head, "present", "radio")
	}
	p.row(head...)
	for _, u := range r.Users {
		p.row([]string{
			u.Name, u.Throughput.Text(4), u.Prediction(), u.MeanDelay.Text(2), u.PredictedDelay.Text(2),
			count(u.Arrived), count(u.Delivered), count(u.Queued), count(u.Dropped), u.Nacks.String(), count(u.MissedSlots),
			u.PresentSlots.String(), u.Radio,
		}[:len(head)]...)
	}
}
