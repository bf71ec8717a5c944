"""Lab 3."""

from answers.sheet import Sheet

LOAD = 0.4


def answers(s: Sheet) -> list[str]:
    poor, good = (band["availability"] for band in s.scenario("two.toml")["band"])
    poor1, good1, poor2, good2 = 0.7 * poor, 0.8 * good, 0.85 * poor, 0.9 * good
    share = (good2 - poor1) / (good1 - poor1 + good2 - poor2)
    rate = poor1 + share * (good1 - poor1)
    s.agree(rate / LOAD, s.plan("two.toml")["headroom"], "the headroom")
    s.holds(max(poor1, poor2) < LOAD < rate < 0.55, "only lp carries 0.4, and not 0.55")

    drop = good2 * (1 - poor1 / good1)
    edge = s.json("region", "two.toml", "--x=s1", "--y=s2", "--policy=random")["points"]
    s.agree(drop, max(y for x, y in edge if x > poor1 + 1e-6), "the load to which the edge drops", within=0.02)

    queue = s.json("sim", "two.toml", "--policy=fixed")["users"][1]["queued"]
    s.agree((LOAD - poor2) * 100_000, queue, "the queue of s2", within=1000)

    delay = (1 - LOAD) / (rate - LOAD)
    delays = s.sweep("two.toml", "--vary=user.*.arrival_rate=0.4", metric="mean_delay_slots", kind="total")
    s.agree(delay, delays["0.4",], "the mean delay", within=0.1 * delay)
    first, second = (user["mean_delay_slots"] for user in s.json("sim", "two.toml", "--policy=maxweight")["users"])
    s.holds(first + second < 1.4 * delay, "maxweight is much quicker")
    return [
        f"""The pairs are ({poor1:.4f}, {good2:.4f}) and ({good1:.4f}, {poor2:.4f}). `fixed` has the two rectangles under
        them. `lp` also has everything under the line between the two pairs. Only its region holds (0.4, 0.4).""",
        f"""Let s1 have the good band in a share q of the slots. The two rates are equal at q = {s.printed("q", share)}.
        Both are then {rate:.4f}, which is {s.printed("headroom", rate / LOAD)} times the load.""",
        f"""Picking with certainty is a fixed assignment, so `random` has all of `fixed`. Collisions only waste slots that
        a scheduler would have used. Beyond {poor1:.4f}, the poor band cannot carry s1, which must then visit the good
        one. There it gets through only while s2 has nothing to send. So a visit helps only if {good1:.4f} × P(s2 is
        empty) > {poor1:.4f}. As P(s2 is empty) = 1 − λ2/{good2:.4f}, that needs λ2 ≤ {s.figure("drop", drop)}.""",
        f"""It grows by 0.4 − {poor2:.4f} a slot, to about {(LOAD - poor2) * 100_000:.0f}. The run has
        {s.printed("queue", queue, 0)}.""",
        f"""0.6/{rate - LOAD:.4f} = {s.figure("delay (slots)", delay, 1)} slots, and the sweep measures
        {s.printed("measured delay", delays["0.4",])}. A load of 0.55 is outside the region, so there is no mean: the
        figure grows with the length of the run.""",
        f"""No policy carries loads outside the region of `lp`. `maxweight` carries all of that region without knowing the
        loads. Its delays are only {s.printed("delay under maxweight", first, 2)} and {second:.2f} slots, since it gives
        the good band to a user who has packets.""",
    ]
