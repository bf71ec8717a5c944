"""Lab 1."""

from answers import theory
from answers.sheet import Sheet


def answers(s: Sheet) -> list[str]:
    network = s.scenario("roc.toml")
    false_alarm, snr = network["detector"]["false_alarm"], theory.ratio(network["band"][0]["sensed_snr_db"])
    threshold, rough = theory.normal_misdetection(100, false_alarm, snr)
    exact = s.plan("roc.toml")["bands"][0]["missed_detection"]
    s.agree(theory.misdetection(100, false_alarm, snr), exact, "the misdetection")
    s.agree(rough + theory.skew_term(100, false_alarm, snr), exact, "the normal approximation with its skew", within=0.003)

    needed = s.plan("roc.toml", "detector.detection=0.9")["bands"][0]["false_alarm"]
    s.agree(0.1, theory.misdetection(100, needed, snr), "the misdetection at that many false alarms")
    s.holds(needed < 0.5, "the sweep reaches a misdetection of 0.1")

    longer = (snr / 0.1) ** 2
    weaker = s.plan("roc.toml", "band.b.sensed_snr_db=-10", f"slot.sensing={longer:.3f}ms")["bands"][0]["missed_detection"]
    s.agree(exact, weaker, "the misdetection at the same γ√N", within=0.04)
    s.holds(2 < longer < 7, "the sweep has that sensing time")
    return [
        f"""N = 100 kHz × 1 ms = 100. For {false_alarm:.0%} false alarms the threshold is about
        {s.figure("threshold", threshold)}. With γ = {snr:.3f}, a misdetection has the probability {rough:.2f}. The exact
        figure, from the gamma distribution, is {s.printed("misdetection", exact)}.""",
        f"""The user pays for a false alarm, and the primary for a misdetection. It takes a probability of
        {s.figure("false alarms for 0.1", needed, 2)}, so the user loses that share of the free slots.""",
        f"""About {s.figure("sensing time (ms)", longer, 1)} ms. At a low SNR the ROC depends on γ√N, so the time grows
        with the square of the ratio of the two SNRs.""",
        """The simulated recordings lie close to the curve. The FFT's window function makes neighbouring samples
        correlated, so 100 samples average the noise only as well as 90 independent ones. A real dongle's noise is
        impulsive and drifts. It can have as few as a sixth of N, so its ROC is worse.""",
        """It has no quiet window, and its signal adds at most 1 dB. Without a known floor, that cannot be told from
        slightly stronger noise. This is the SNR wall: no τ is long enough to find a signal that is weaker than the
        uncertainty of the noise floor.""",
    ]
