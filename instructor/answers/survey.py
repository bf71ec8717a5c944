"""Lab 8."""

import math

from answers import theory
from answers.sheet import Json, Sheet


def spells(band: Json) -> tuple[float, float]:
    """The availability, and the mean idle time in milliseconds."""
    idle, busy = (theory.milliseconds(band["on_off"][key]) for key in ("mean_idle", "mean_busy"))
    return idle / (idle + busy), idle


def answers(s: Sheet) -> list[str]:
    truth = [spells(band) for band in s.scenario("site.toml")["band"][:2]]
    free, clear = [share for share, _ in truth], [share * math.exp(-20 / idle) for share, idle in truth]
    s.holds(free[0] < free[1] and clear[0] > clear[1], "the channel that is free for longer has fewer clear slots")

    s.run("sim", "site.toml", "--radio=iq", "--slots=1500", "--iq", "--out=site")
    flags = ["--channels=868.1125MHz:868.1875MHz:25kHz", "--slot=20ms", "--best=2", "--scenario=found.toml"]
    speech, telemetry, beacon = channels = s.json("survey", "site/air-1.sigmf-meta", *flags)["channels"]
    s.holds([c["frequency_hz"] for c in channels] == [868.125e6, 868.15e6, 868.175e6], "the survey ranks them in that order")
    s.holds(beacon["availability"] == 0, "the beacon is found")
    widths = [c["availability_interval"][1] - c["availability_interval"][0] for c in (speech, telemetry)]
    for share, channel, width in zip(free, (speech, telemetry), widths, strict=True):
        s.agree(share, channel["availability"], "the availability", within=width)
    s.holds(widths[0] > widths[1], "the channel with long spells has the wider interval")

    found = [spells(band) for band in s.scenario("found.toml")["band"]]
    returns = [1 - math.exp(-19 / idle) for _, idle in found]
    hit = found[0][0] * returns[0] / (1 - found[0][0] + found[0][0] * returns[0])
    plan, capped = s.plan("found.toml"), s.plan("found.toml", "band.*.max_collision=0.02")
    s.agree(hit, plan["bands"][0]["primary_collision_probability"], "the share of hits", within=0.005)
    before, after = (p["users"][0]["service_rate"] for p in (plan, capped))
    s.holds(after < before / 2, "the cap costs most of the rate")
    return [
        f"""The shares are idle/(idle + busy): {s.figure("speech is free", free[0])} for speech,
        {s.figure("telemetry is free", free[1])} for telemetry, and 0 for the beacon. A slot is clear if it begins free
        and the spell lasts 20 ms more, which has the probability exp(−20 ms/idle). That makes
        {s.figure("speech is clear", clear[0])} and {s.figure("telemetry is clear", clear[1])}. So speech is the better
        channel, though it is free for less time.""",
        f"""The survey has the same order, with availabilities of
        {s.printed("speech, measured", speech["availability"], 3)} and
        {s.printed("telemetry, measured", telemetry["availability"], 3)}. What counts for an interval is the number of
        spells, not of samples: speech has {speech["spells"]}, and telemetry {telemetry["spells"]}. Halving it takes four
        times as long, or two minutes.""",
        """It compares the channel with the spectrum beside it. A noise floor changes smoothly with frequency, while a
        signal begins and ends with an edge.""",
        f"""1 − exp(−19 ms/idle), with the surveyed spells, is {s.figure("speech returns", returns[0])} for speech and
        {s.figure("telemetry returns", returns[1])} for telemetry. The plan uses only the first, and hits that primary in
        {s.printed("hit", plan["bands"][0]["primary_collision_probability"])} of the slots in which it sends.""",
        f"""The scheduler grants the bands less often, and the service rate falls from {s.printed("rate", before)} to
        {s.printed("capped rate", after)}. No detector helps, since the primary was silent during the sensing time.
        Shorter slots would.""",
    ]
