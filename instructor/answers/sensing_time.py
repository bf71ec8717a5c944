"""Lab 2."""

import math

from answers import theory
from answers.sheet import Json, Sheet


def by_hand(network: Json, milliseconds: float) -> tuple[float, float, float]:
    """The false alarms, the probability that a packet survives, and the service rate."""
    band, samples = network["band"][0], round(200 * milliseconds)
    false_alarm = 1 - theory.below(samples, theory.threshold(samples, 0.9) * (1 + theory.ratio(band["sensed_snr_db"])))
    survives = math.exp(-(2 ** (2048 / (20 - milliseconds) / 200) - 1) / theory.ratio(network["user"][0]["snr_db"]))
    return false_alarm, survives, band["availability"] * (1 - false_alarm) * survives


def answers(s: Sheet) -> list[str]:
    def best(*flags: str) -> Json:
        return s.json("plan", "tau.toml", "--best-tau", *flags)

    network, first = s.scenario("tau.toml"), s.plan("tau.toml")
    false_alarm, survives, rate = by_hand(network, 1)
    s.agree(rate, first["users"][0]["service_rate"], "the service rate")
    s.holds(not first["stable"], "1 ms is too short")

    optimum, modem = best(), best("--radio=iq")
    tau, most = 1000 * optimum["sensing_s"], optimum["users"][0]["service_rate"]
    below, at, above = (by_hand(network, tau + step)[2] for step in (-0.5, 0, 0.5))
    s.agree(at, most, "the best rate", within=1e-4)
    s.holds(below < at > above and optimum["stable"], "the best τ is a peak, and carries the load")
    classic = 1000 * optimum["bands"][0]["airtime_sensing_s"]
    s.holds(classic < tau, "the classic answer is shorter")

    changes = ("user.s.snr_db=20", "band.b.sensed_snr_db=-13", "detector.detection=0.99")
    link, primary, regulator = (1000 * best(f"--set={change}")["sensing_s"] for change in changes)
    s.holds(min(link, primary, regulator) > tau, "all three changes lengthen it")
    s.holds(modem["users"][0]["service_rate"] < most, "a modem gives less than the capacity bound")
    return [
        f"""r = 2048 bits / 19 ms = 107.8 kbit/s, so a packet survives with probability {survives:.3f}. The service rate
        is {network["band"][0]["availability"]} × (1 − {s.printed("false alarm", false_alarm)}) × {survives:.3f} =
        {s.printed("service rate", rate)}, which is below the load of 0.55.""",
        f"""About {s.figure("best τ (ms)", tau, 1)} ms, for a rate of {s.printed("best rate", most)}. False alarms limit
        it below that, and fading above. The top is flat.""",
        f"""It is {s.figure("classic τ (ms)", classic, 1)} ms. The classic formula loses throughput in proportion to the
        airtime. Here the packet has a fixed size, and a shorter airtime costs only a little more outage.""",
        f"""All three lengthen it: to {link:.1f}, {primary:.1f} and {regulator:.1f} ms. A strong link can afford the rate.
        The other two need more samples for the same false alarms.""",
        f"""It becomes a sawtooth that falls at each change of scheme. Within one scheme a longer τ costs nothing, so the
        best τ is the last before the packet needs a faster one: {1000 * modem["sensing_s"]:.1f} ms, for a rate of
        {s.printed("rate with the modem", modem["users"][0]["service_rate"])}.""",
    ]
