"""Lab 9."""

import math

from answers import theory
from answers.sheet import Sheet

NOISE_DBM = -174 + 50 + 6


def snr_db(power_dbm: float, metres: float) -> float:
    return power_dbm - 20 * math.log10(4 * math.pi * 868.1e6 / 299_792_458) - 33 * math.log10(metres) - NOISE_DBM


def answers(s: Sheet) -> list[str]:
    network, plan = s.scenario("valley.toml"), s.plan("valley.toml")
    farm, viewer = network["host"][0]["position"][0], network["band"][0]["receiver"]["position"][0]
    heard, signal, interference = snr_db(10, farm), snr_db(10, viewer), snr_db(20, farm - viewer)
    unheard = theory.misdetection(100, 0.01, theory.ratio(heard))
    spoiled = 1 - 1 / (1 + theory.ratio(interference - signal))
    hit = plan["bands"][0]["primary_collision_probability"]
    s.agree(unheard, plan["bands"][0]["missed_detection"], "the misdetection", within=1e-4)
    s.agree(unheard * spoiled, hit, "the share of hits", within=1e-4)
    s.holds(unheard > 0.7, "the primary is hidden")

    rate, capped = plan["users"][0]["service_rate"], s.plan("valley.toml", "band.tv.max_collision=0.01")
    s.agree(rate * 0.01 / hit, capped["users"][0]["service_rate"], "the rate under the cap")
    longer = s.plan("valley.toml", "slot.sensing=5ms")["bands"][0]["primary_collision_probability"]
    s.holds(longer > 0.02, "listening for longer does not keep the limit")
    helped = s.plan("valley.toml", "band.tv.max_collision=0.01", "host.church={ position = [150, -450], sensor = true }")
    s.agree(0.6 * 0.99 * plan["success"][0][0], helped["users"][0]["service_rate"], "the rate with a sensor", within=1e-4)
    s.holds(helped["bands"][0]["primary_collision_probability"] < 1e-4, "the sensor protects the primary")
    return [
        f"""The noise is −118 dBm, and the farm is {farm} m from the mast. It hears that at
        {s.figure("SNR (dB)", heard, 1)} dB. The approximation gives a misdetection of
        {theory.normal_misdetection(100, 0.01, theory.ratio(heard))[1]:.2f}, and the exact figure is
        {s.printed("misdetection", plan["bands"][0]["missed_detection"])}.""",
        f"""S = {s.figure("S (dB)", signal, 1)} dB at {viewer} m, and I = {s.figure("I (dB)", interference, 1)} dB at
        {farm - viewer} m. So the farm spoils {spoiled:.3f} of the packets that it meets. It meets those that it does not
        detect, which makes {s.printed("hit", hit)} of all.""",
        f"""It gets 0.01/{hit:.4f} = {s.printed("share", capped["bands"][0]["use"])} of the slots, and its rate falls in
        proportion, from {rate:.4f} to {s.printed("capped rate", capped["users"][0]["service_rate"])}.""",
        f"""No. At 5 ms it still hits about {s.figure("hit at 5 ms", longer, 2)} of the packets, since the SNR that can be
        detected falls only with √τ.""",
        f"""The church hears the mast at {snr_db(10, math.hypot(150, 450)):.0f} dB, so nothing is hit. The farm has every
        free slot: 0.6 × 0.99 × {plan["success"][0][0]:.4f} =
        {s.printed("rate with a sensor", helped["users"][0]["service_rate"])}. That is less than in question 2, where it
        also sent over the primary. A sensor should stand where the primary is loud. It costs a radio, and a way for its
        report to reach the sender within the slot.""",
    ]
