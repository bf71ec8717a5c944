"""Plan JSON sites from stdin with SciPy's HiGHS: over all schedules, or by greedy column generation."""

import itertools
import json
import sys
import time
from typing import TypedDict

import numpy as np
from scipy.optimize import linprog
from scipy.special import gammainc, gammainccinv

SLOT, SENSING, BITS, WIDTH, FALSE_ALARM, NOISE_FIGURE = 10e-3, 1e-3, 1000, 1e5, 0.01, 6
NONE = -1


class Band(TypedDict):
    frequency: float
    availability: float
    power_dbm: float
    transmitter: list[float]
    receiver: list[float]
    max_collision: float


class Site(TypedDict):
    exponent: float
    power_dbm: float
    hosts: list[list[float]]
    bands: list[Band]
    links: list[list[int]]
    loads: list[float]


class Channel:
    """One band. Each array has a first axis for the primary's state, off and on, if it depends on that."""

    def __init__(self, site: Site, band: Band) -> None:
        def snr(power: float, a: np.ndarray, b: np.ndarray) -> np.ndarray:
            metres = np.maximum(1, np.linalg.norm(a - b, axis=-1))
            loss = 20 * np.log10(4 * np.pi * band["frequency"] / 299792458) + 10 * site["exponent"] * np.log10(metres)
            return 10 ** ((power - loss + 174 - 10 * np.log10(WIDTH) - NOISE_FIGURE) / 10)

        hosts, links = np.array(site["hosts"]), np.array(site["links"])
        senders, receivers = hosts[links[:, 0]], hosts[links[:, 1]]
        mast, victim, free = np.array(band["transmitter"]), np.array(band["receiver"]), band["availability"]
        between = snr(site["power_dbm"], senders[:, None], receivers[None])
        frailty = (2 ** (BITS / (SLOT - SENSING) / WIDTH) - 1) / between.diagonal()
        samples = WIDTH * SENSING
        miss = gammainc(samples, gammainccinv(samples, FALSE_ALARM) / (1 + snr(band["power_dbm"], mast, senders)))
        sends = np.array([np.full_like(miss, 1 - FALSE_ALARM), miss])
        beside = 1 / (1 + frailty * snr(band["power_dbm"], mast, receivers))
        self.alone = np.exp(-frailty) * sends * np.array([np.full_like(miss, free), (1 - free) * beside])
        self.spares = 1 - sends[:, :, None] * (1 - 1 / (1 + frailty * between))
        self.spares[:, range(len(links)), range(len(links))] = 1
        harm = (2 ** (BITS / SLOT / WIDTH) - 1) * snr(site["power_dbm"], senders, victim)
        self.whole = 1 - miss * harm / (harm + snr(band["power_dbm"], mast, victim))


class Network:
    def __init__(self, site: Site) -> None:
        self.bands = [Channel(site, band) for band in site["bands"]]
        self.caps = np.array([band["max_collision"] for band in site["bands"]])
        self.loads = np.array(site["loads"])
        links = np.array(site["links"])
        self.clash = (links[:, None, :, None] == links[None, :, None, :]).any(axis=(2, 3))

    def column(self, schedule: np.ndarray) -> np.ndarray:
        """Each link's rate, negated, then each band's hits over its cap, and last the slot."""
        rates, hits = np.zeros(len(schedule)), []
        for j, band in enumerate(self.bands):
            on = schedule == j
            rates += on * (band.alone * band.spares[:, on].prod(axis=1)).sum(axis=0)
            hits.append(1 - band.whole[on].prod())
        return np.concatenate([-rates, hits / self.caps, [1]])

    def solve(self, columns: list[np.ndarray]) -> tuple[float, np.ndarray]:
        """Return the headroom and the rows' prices."""
        rest = np.ones(len(self.bands) + 1)
        matrix = np.column_stack([np.concatenate([self.loads, 0 * rest]), *columns])
        answer = linprog(-np.eye(1, matrix.shape[1])[0], A_ub=matrix, b_ub=np.concatenate([0 * self.loads, rest]))
        return -answer.fun, -answer.ineqlin.marginals

    def greedy(self, prices: np.ndarray, first: int) -> np.ndarray:
        """Add the pair of link and band that gains most, for as long as one does. One link goes first."""
        count = len(self.loads)
        schedule, free = np.full(count, NONE), np.ones(count, bool)
        earns = [band.alone * prices[:count] for band in self.bands]
        tolls = prices[count:-1] / self.caps
        allowed = np.arange(count) == first
        while True:
            gains = []
            for j, band in enumerate(self.bands):
                on = schedule == j
                damage = ((1 - band.spares[:, :, on]) * earns[j][:, None, on]).sum(axis=(0, 2))
                gains.append(np.where(allowed, earns[j].sum(axis=0) - damage - tolls[j] * (1 - band.whole), -np.inf))
            j, k = np.unravel_index(np.argmax(gains), (len(gains), count))
            if gains[j][k] <= 1e-12:
                return schedule
            schedule[k], free = j, free & ~self.clash[k]
            earns[j] = earns[j] * self.bands[j].spares[:, k]
            tolls[j] *= self.bands[j].whole[k]
            allowed = free

    def exact(self) -> float:
        schedules = map(np.array, itertools.product(range(NONE, len(self.bands)), repeat=len(self.loads)))
        valid = (s for s in schedules if self.clash[np.ix_(s != NONE, s != NONE)].sum() == (s != NONE).sum())
        return self.solve([self.column(s) for s in valid])[0]

    def generated(self) -> float:
        """Each round starts a greedy search from each of the dearest links. It ends when none from any link gains 1%."""
        count = len(self.loads)
        alone = (np.where(np.arange(count) == k, j, NONE) for k in range(count) for j in range(len(self.bands)))
        columns = [self.column(s) for s in alone]
        while True:
            headroom, prices = self.solve(columns)
            known = len(columns)
            for tried, first in enumerate(np.argsort(-prices[:count])):
                if tried >= 10 and len(columns) > known:
                    break
                column = self.column(self.greedy(prices, first))
                if prices @ column < -0.01 * headroom:
                    columns.append(column)
            if len(columns) == known:
                return headroom


def main() -> None:
    question, answers = json.load(sys.stdin), []
    for site in question["sites"]:
        start = time.perf_counter()
        network = Network(site)
        headroom = network.exact() if question["exact"] else network.generated()
        answers.append({"headroom": headroom, "seconds": time.perf_counter() - start})
    json.dump(answers, sys.stdout)


main()
