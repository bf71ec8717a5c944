package cli

import (
	"fmt"
	"maps"
	"slices"
	"strconv"

	"crnode/internal/network/outcome"
)

func count(n int64) string { return strconv.FormatInt(n, 10) }

func describeResult(p *page, r *outcome.Result) {
	p.linef("%s: %d slots, policy %s, %s, seed %d\n", r.Scenario, r.Slots, r.Policy, r.Radios(), r.Seed)
	describeFlows(p, r.Flows)
	describeLinks(p, r)
	describeCounts(p, r)
	describeDelays(p, r)
	p.row("\nband", "idle", "predicted idle", "secondary collisions", "primary collisions")
	for _, b := range r.Bands {
		p.row(b.Name, b.IdleFraction.Text(4), b.Prediction(), b.SecondaryText(), b.PrimaryText())
	}
	p.linef("\nThroughput is in packets per slot, and delay in slots.")
	missed := r.Total().MissedByCause
	for _, cause := range slices.Sorted(maps.Keys(missed)) {
		p.linef("Slots missed as %s: %d", cause, missed[cause])
	}
	for _, note := range r.Notes() {
		p.note(note)
	}
	p.note(r.Conclusion())
}

func describeFlows(p *page, flows []outcome.Flow) {
	if len(flows) == 0 {
		return
	}
	p.row("flow", "throughput", "predicted", "payload", "arrived", "delivered", "queued", "dropped")
	for _, f := range flows {
		p.row(f.Name, f.Throughput.Text(4), f.Prediction(), f.RateText(), count(f.Arrived), count(f.Delivered), count(f.Queued), count(f.Dropped))
	}
	p.row("\nflow's delay (ms)", "mean", "50%", "95%", "99%", "max", "jitter", "on time")
	for _, f := range flows {
		p.row(append(delayCells(f.Name, f.Delay), outcome.Milliseconds(f.Jitter), f.OnTime.Text(4))...)
	}
	p.row()
}

func describeDelays(p *page, r *outcome.Result) {
	p.row("\nuser's delay (ms)", "mean", "50%", "95%", "99%", "max")
	for _, u := range r.Users {
		p.row(delayCells(u.Name, *u.Delay)...)
	}
}

func delayCells(name string, d outcome.Delays) []string {
	ms := outcome.Milliseconds
	return []string{name, ms(d.Mean), ms(d.P50), ms(d.P95), ms(d.P99), ms(d.Max)}
}

// describeLinks adds columns for each link's slots and radio where the heading does not say them.
func describeLinks(p *page, r *outcome.Result) {
	head := []string{"user", "throughput", "predicted throughput", "delay", "predicted delay"}
	alike := !slices.ContainsFunc(r.Users, func(u outcome.User) bool {
		return u.PresentSlots != outcome.Count(r.Slots) || u.Radio != r.Users[0].Radio
	})
	if !alike {
		head = append(head, "present", "radio")
	}
	p.row(head...)
	for _, u := range r.Users {
		cells := []string{u.Name, u.Throughput.Text(4), u.Prediction(), u.MeanDelay.Text(2),
			u.PredictedDelay.Text(2), u.PresentSlots.String(), u.Radio}
		p.row(cells[:len(head)]...)
	}
}

// describeCounts ends with the sums that the progress line has shown.
func describeCounts(p *page, r *outcome.Result) {
	p.row("\nuser", "arrived", "delivered", "queued", "dropped", "nacks", "missed slots")
	users := r.Users
	if len(users) > 1 {
		users = slices.Concat(users, []outcome.User{r.Total()})
		if len(r.Flows) > 0 {
			users[len(users)-1].Name = "end to end"
		}
	}
	for _, u := range users {
		p.row(u.Name, count(u.Arrived), count(u.Delivered), count(u.Queued), count(u.Dropped), u.Nacks.String(), count(u.MissedSlots))
	}
}

func describeProgress(r *outcome.Result) string {
	all, dropped := r.Total(), ""
	if all.Dropped > 0 {
		dropped = fmt.Sprintf(", %d dropped", all.Dropped)
	}
	line := fmt.Sprintf("slot %d: %d delivered, %d queued%s, %d missed", r.Slots, all.Delivered, all.Queued, dropped, all.MissedSlots)
	if away := r.Away(); away != "" {
		line += "; " + away
	}
	return line
}
