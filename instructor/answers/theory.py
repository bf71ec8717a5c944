"""The textbook's formulas. They share no code with cr-node."""

import math
from collections.abc import Callable
from statistics import NormalDist

NORMAL = NormalDist()


def ratio(decibels: float) -> float:
    return math.pow(10, decibels / 10)


def milliseconds(text: str) -> float:
    return float(text.removesuffix("ms"))


def below(samples: int, power: float) -> float:
    """The probability that so many samples of noise of power 1 have a lower mean power: Erlang's distribution."""
    total = samples * power
    return 1 - sum(math.exp(k * math.log(total) - total - math.lgamma(k + 1)) for k in range(samples))


def solve(rising: Callable[[float], float], value: float, low: float, high: float) -> float:
    for _ in range(40):
        middle = (low + high) / 2
        low, high = (middle, high) if rising(middle) < value else (low, middle)
    return low


def threshold(samples: int, passed: float) -> float:
    """The power that noise of power 1 passes with a probability."""
    return solve(lambda power: below(samples, power), 1 - passed, 0.1, 3)


def misdetection(samples: int, false_alarm: float, snr: float) -> float:
    return below(samples, threshold(samples, false_alarm) / (1 + snr))


def faded_misdetection(samples: int, false_alarm: float, mean_snr: float) -> float:
    """Its mean under Rayleigh fading, over equally likely SNRs."""
    steps, power = 200, threshold(samples, false_alarm)
    return sum(below(samples, power / (1 - mean_snr * math.log((i + 0.5) / steps))) for i in range(steps)) / steps


def normal_misdetection(samples: int, false_alarm: float, snr: float) -> tuple[float, float]:
    """The threshold and the misdetection in the normal approximation."""
    power = 1 + NORMAL.inv_cdf(1 - false_alarm) / math.sqrt(samples)
    return power, NORMAL.cdf((power / (1 + snr) - 1) * math.sqrt(samples))


def skew_term(samples: int, false_alarm: float, snr: float) -> float:
    """What the normal approximation's misdetection lacks, by the first term of Edgeworth's series."""
    on_noise = NORMAL.inv_cdf(1 - false_alarm)
    on_signal = NORMAL.inv_cdf(normal_misdetection(samples, false_alarm, snr)[1])
    return NORMAL.pdf(on_signal) * ((on_noise**2 - 1) / (1 + snr) - (on_signal**2 - 1)) / (3 * math.sqrt(samples))
