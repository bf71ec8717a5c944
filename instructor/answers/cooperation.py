"""Lab 7."""

import math

from answers import theory
from answers.sheet import Sheet


def answers(s: Sheet) -> list[str]:
    def misdetection(*settings: str) -> float:
        return float(s.plan("team.toml", *settings)["bands"][0]["missed_detection"])

    def team(sensors: int, fusion: str) -> tuple[str, str]:
        return f"detector.sensors={sensors}", f"detector.fusion={fusion}"

    snr, steady, longer = (
        theory.ratio(s.scenario("team.toml")["band"][0]["sensed_snr_db"]),
        "detector.fading=false",
        "slot.sensing=5ms",
    )
    plain, faded, faded_longer = misdetection(steady), misdetection(), misdetection(longer)
    s.agree(theory.misdetection(100, 0.01, snr), plain, "the misdetection without fading")
    s.agree(theory.faded_misdetection(100, 0.01, snr), faded, "the misdetection with fading", within=0.001)
    s.holds(misdetection(steady, longer) < 0.001 and 0.2 < faded_longer < 0.35, "listening longer helps only without fading")

    each = 1 - 0.99**0.2
    one = theory.faded_misdetection(100, each, snr)
    rules = {fusion: misdetection(*team(5, fusion)) for fusion in ("sum", "or", "majority", "and")}
    s.agree(one**5, rules["or"], "the misdetection under or", within=0.001)
    s.holds(list(rules.values()) == sorted(rules.values()), "the rules come in this order")
    two = misdetection(*team(2, "majority"))
    s.holds(two > faded, "two sensors are worse than one under majority")

    plans = [s.plan("team.toml", "band.b.max_collision=0.1", *team(sensors, "sum")) for sensors in (1, 3, 5)]
    uses, rates = [p["bands"][0]["use"] for p in plans], [p["users"][0]["service_rate"] for p in plans]
    for plan, use in zip(plans, uses, strict=True):
        s.agree(min(1, 0.1 / plan["bands"][0]["missed_detection"]), use, "the share of slots that the cap leaves")
    s.holds(uses[1] < 1 and rules["sum"] < 0.1, "it takes five sensors to have every slot")
    return [
        f"""Without fading the misdetections fall from {s.printed("no fading", plain)} to almost nothing. With fading they
        fall only from {s.printed("fading", faded)} to {s.printed("fading, 5 ms", faded_longer)}. The SNR is below a third
        of its mean in 1 − exp(−1/3) = {1 - math.exp(-1 / 3):.0%} of the slots, and that is about what the longer window
        needs. The SNR that can be detected falls only with √τ, so the deep fades remain.""",
        f"""Each may have 1 − 0.99^(1/5) = {each:.6f}. It then fails to detect with probability {one:.3f}, and all five do
        with the fifth power of that, {one**5:.3f}.""",
        "The misdetections are "
        + ", ".join(f"{s.printed(fusion, value)} under `{fusion}`" for fusion, value in rules.items())
        + """. Under fading, what matters is the one sensor that has a good path. `or` needs only that one, while `and` is
        as poor as the most faded sensor. `sum` also uses the weak evidence of sensors that would each have said "free".
        Its cost is that each sensor must send a number in place of a bit, and must know its own noise floor well.""",
        f"""Two are worse, with {two:.3f} against {faded:.3f}. More than half of two is both, so `majority` is then `and`.
        One faded sensor is enough to hide the primary.""",
        f"""One sensor may have the band in only 0.1/{faded:.3f} = {uses[0]:.0%} of the slots, for a rate of
        {s.printed("rate of 1", rates[0])}. With three that is {uses[1]:.0%}, and {s.printed("rate of 3", rates[1])}. Five
        have fewer misdetections than 0.1, so the user has every slot, and {s.printed("rate of 5", rates[2])}. A sixth
        would protect the primary better but add no service. A missing report may be the one that heard the primary, so
        the sender must stay silent.""",
    ]
