package cli

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"crnode/internal/network/analysis"
	"crnode/internal/network/duty"
	"crnode/scheduler"
)

func decimals(v float64) string { return analysis.Number(v).Text(4) }

func seconds(s float64) time.Duration { return time.Duration(s * 1e9).Round(time.Microsecond) }

func describePlan(p *page, r analysis.Report) {
	verdict := r.Verdict()
	if r.Maximized != "" {
		verdict += ", " + r.Maximized + " maximised"
	}
	p.linef("%s, policy %s: %s, headroom %s", r.Scenario, r.Running, verdict, analysis.Mark(r.Side)+r.Headroom.Text(4))
	switch {
	case r.SurelyStable:
		p.linef("The headroom leaves out part-filled packets, or the order of the flows. These loads have room for that.")
	case r.Side == analysis.UpperBound:
		p.linef("This is the plan for %s with all rates known, all packets full, no flow going first, and duty cycles kept only on "+
			"average. It bounds what this scheduler carries; `sim` tells what it does.", r.Policy)
	case r.Side == analysis.Estimate:
		p.linef("This is the plan for %s, which is only a guide here. This run may do better or worse; `sim` tells which.", r.Policy)
	case r.Side == analysis.LowerBound && r.SiteReport != nil && r.DualityGap > 0:
		p.linef("This site is too large to be solved exactly. The best plan is at most the duality gap above this one.")
	case r.Side == analysis.LowerBound && r.Policy != scheduler.Random:
		p.linef("The plan counts only what each user is sure to get. What others leave unused comes on top; `sim` tells how much.")
	case r.Side == analysis.LowerBound:
		p.linef("For this network the plan for random access is only a bound, so the true headroom may be higher.")
	case string(r.Policy) != r.Running:
		p.linef("This is the plan for %s, which carries the same loads.", r.Policy)
	}
	if r.Memory {
		p.linef("It takes each band's long-run availability. A policy with memory, such as myopic or whittle, can do better.")
	}
	rate := r.Rate.String()
	if r.MaxPackets > 1 {
		rate += fmt.Sprintf(" for each of up to %d packets", r.MaxPackets)
	}
	p.linef("Sensing for %v, then sending at %s. Solved in %v.", seconds(r.SensingSeconds), rate, seconds(r.SolveSeconds))
	if r.Extensions != nil {
		p.linef("Beyond the paper's system it has: %s.", strings.Join(r.Extensions, ", "))
	}
	if r.DualityGap.Exists() {
		p.linef("The duality gap is %.1g.", r.DualityGap)
	}
	describeReuse(p, r)
	if r.HoldSlots > 1 {
		p.linef("Each assignment stands for %d slots, of which a retune costs %d.", r.HoldSlots, r.RetuneSlots)
	}
	if r.Bound != nil {
		p.linef("Sampling at %v. At the capacity bound the headroom would be %s.", r.SampleRate, r.Bound.Headroom.Text(4))
		describeBursts(p, r)
	}
	describeUsers(p, r)
	describeBands(p, r.Bands)
	describeTeam(p, r)
	describeMesh(p, r)
	describeDuties(p, r)
	const mostUsers, mostAssignments = 16, 32
	if len(r.Users) > mostUsers && r.SiteReport != nil {
		p.linef("\n--json gives the SNRs, each sender's missed detections, the shares and the %d assignments.", len(r.Assignments))
		return
	}
	describePaths(p, r)
	if len(r.Users) > mostUsers || len(r.Assignments) > mostAssignments {
		p.linef("\n--json gives the shares and the %d assignments.", len(r.Assignments))
		return
	}
	var users []string
	for _, u := range r.Users {
		users = append(users, u.Name)
	}
	matrix := func(title string, cell func(band, user int) string) {
		p.row(append([]string{"\n" + title}, users...)...)
		for j, b := range r.Bands {
			cells := []string{b.Name}
			if r.Bursts == nil {
				cells[0] = strings.TrimSpace(b.Name + " " + b.Scheme)
			}
			for k := range users {
				cells = append(cells, cell(j, k))
			}
			p.row(cells...)
		}
	}
	if r.Bursts != nil {
		matrix("packets delivered", func(j, k int) string {
			b := r.Bursts[j][k]
			return strings.TrimSpace(fmt.Sprintf("%.2f of %d %s", b.Delivered, b.Packets, b.Scheme))
		})
	} else if r.Bound != nil {
		matrix("success (bound)", func(j, k int) string { return fmt.Sprintf("%.4f (%.4f)", r.Success[j][k], r.Bound.Success[j][k]) })
	}
	matrix("share", func(j, k int) string { return decimals(r.Share[j][k]) })
	if len(r.Assignments) > 0 {
		p.row(append([]string{"\nprobability"}, users...)...)
	}
	for _, a := range r.Assignments {
		cells := []string{decimals(a.Probability)}
		for k := range a.Bands {
			cells = append(cells, describeOrder(a, k))
		}
		p.row(cells...)
	}
}

// describeBursts tells the time that the modem uses from the time that the slot allows it.
func describeBursts(p *page, r analysis.Report) {
	byLength := func(a, b analysis.BandReport) int { return cmp.Compare(a.BurstSeconds, b.BurstSeconds) }
	shortest, longest := slices.MinFunc(r.Bands, byLength).BurstSeconds, slices.MaxFunc(r.Bands, byLength).BurstSeconds
	used := seconds(shortest).String()
	if longest > shortest {
		used += " to " + seconds(longest).String()
	}
	p.linef("The slot allows a burst %v, and one with a single packet uses %s.", seconds(r.AirtimeSeconds), used)
}

// describeReuse tells what it gains to have several links on a band.
func describeReuse(p *page, r analysis.Report) {
	if r.SiteReport == nil || !r.ReuseGain.Exists() {
		return
	}
	objective := "the headroom"
	if r.Maximized != "" {
		objective = r.Maximized + "'s rate"
	}
	if r.ReuseGain < 1.0005 {
		p.linef("Spatial reuse gains nothing here: %s is %s with one link on a band at a time.", objective, r.WithoutReuse.Text(4))
		return
	}
	p.linef("Spatial reuse gains %.1f%%: with one link on a band at a time, %s would be %s.",
		100*(r.ReuseGain-1), objective, r.WithoutReuse.Text(4))
}

// describePaths lists each link on each band of a network with places, if those are not too many.
func describePaths(p *page, r analysis.Report) {
	const mostRows = 64
	if r.SiteReport == nil || len(r.Users)*len(r.Bands) > mostRows {
		return
	}
	p.row("\nuser", "band", "mean SNR (dB)", "success", "missed", "primary hit if always on")
	p.keyColumns(2)
	for k, u := range r.Users {
		for j, b := range r.Bands {
			p.row(u.Name, b.Name, r.MeanSNR[j][k].Text(1), decimals(r.Success[j][k]), decimals(r.Miss[j][k]), decimals(r.Exposure[j][k]))
		}
	}
}

// describeOrder lists a user's bands round by round, with a dash for a round in which it has none.
func describeOrder(a analysis.AssignmentReport, user int) string {
	switch {
	case a.Bands[user] == nil:
		return "-"
	case a.Orders == nil:
		return *a.Bands[user]
	}
	var rounds []string
	for _, try := range a.Orders[user] {
		for len(rounds) < try.Round-1 {
			rounds = append(rounds, "-")
		}
		rounds = append(rounds, try.Band)
	}
	return cmp.Or(strings.Join(rounds, " > "), "-")
}

func describeUsers(p *page, r analysis.Report) {
	head := []string{"\nuser", "load", "service", "binds"}
	if r.Bound != nil {
		head = append(head, "service at the bound")
	}
	p.row(head...)
	for k, u := range r.Users {
		cells := []string{u.Name, decimals(u.ArrivalRate), analysis.Mark(u.Side) + decimals(u.ServiceRate), yesOrDash(u.Binding)}
		if r.Bound != nil {
			cells = append(cells, decimals(r.Bound.ServiceRate[k]))
		}
		p.row(cells...)
	}
}

func describeBands(p *page, bands []analysis.BandReport) {
	errs := slices.ContainsFunc(bands, func(b analysis.BandReport) bool { return b.FalseAlarm+b.Miss+b.Return > 0 })
	for i, b := range bands {
		head := []string{"\nband", "availability", "use", "shadow price"}
		cells := []string{b.Name, analysis.Mark(b.AvailabilitySide) + decimals(b.Availability), decimals(b.Use), b.ShadowPrice.Text(4)}
		if errs {
			head = append(head, "false alarm", "missed", "primary hit")
			cells = append(cells, decimals(b.FalseAlarm), decimals(b.Miss), analysis.Mark(b.HitSide)+decimals(b.Hit))
		}
		if bands[0].AirtimeSensingSeconds > 0 {
			head, cells = append(head, "τ for most airtime"), append(cells, seconds(b.AirtimeSensingSeconds).String())
		}
		if i == 0 {
			p.row(head...)
		}
		p.row(cells...)
	}
}

func describeTeam(p *page, r analysis.Report) {
	if r.Sensors == 0 {
		return
	}
	p.row("\nband", "missed by one sensor", fmt.Sprintf("missed by %d, fused by %s", r.Sensors, r.Fusion))
	for _, b := range r.Bands {
		p.row(b.Name, decimals(b.MissAlone), decimals(b.Miss))
	}
}

func describeDuties(p *page, r analysis.Report) {
	if len(r.Duties) > 0 {
		p.row("\nduty cycle", map[bool]string{true: "user", false: "sender"}[r.Hosts == nil], "on the air", "binds")
		p.keyColumns(2)
	}
	for _, d := range r.Duties {
		rule := fmt.Sprintf("%g%% of %v in %v", 100*d.Share, seconds(d.WindowSeconds), duty.Range{Low: d.Low, High: d.High})
		listed := map[string]bool{}
		for k, u := range r.Users {
			if u.From == "" || !listed[u.From] {
				p.row(rule, cmp.Or(u.From, u.Name), fmt.Sprintf("%.3f%%", 100*d.Airtime[k]), yesOrDash(d.Binding[k]))
			}
			rule, listed[u.From] = "", true
		}
	}
}

func describeMesh(p *page, r analysis.Report) {
	if len(r.Hosts) > 0 {
		p.row("\nhost", "sends", "receives")
	}
	for _, h := range r.Hosts {
		p.row(h.Name, decimals(h.Sends), decimals(h.Receives))
	}
	if len(r.Flows) > 0 {
		p.row("\nflow", "load", "service", "payload", "over")
	}
	for _, f := range r.Flows {
		cells := []string{f.Name, decimals(f.ArrivalRate), decimals(f.ServiceRate), f.Rate.String()}
		if len(f.Routes) == 0 {
			p.row(append(cells, "no route")...)
		}
		for _, route := range f.Routes {
			over := strings.Join(route.Links, ", ")
			if len(f.Routes) > 1 {
				over = fmt.Sprintf("%.3g%%: %s", 100*route.Share, over)
			}
			p.row(append(cells, over)...)
			cells = make([]string, len(cells))
		}
	}
}

func yesOrDash(yes bool) string {
	if yes {
		return "yes"
	}
	return "-"
}
