"""Print the headroom of each JSON problem with a mesh on stdin, by HiGHS over all assignments that can be played."""

import itertools
import json
import sys
from collections.abc import Iterator
from typing import TypedDict

import numpy as np
from scipy.optimize import linprog

Link = TypedDict("Link", {"from": int, "to": int})


class Mesh(TypedDict):
    links: list[Link]
    full_duplex: list[bool]


class Duty(TypedDict):
    sends: list[float]
    cap: float


class Problem(TypedDict):
    Delivery: list[list[float]]
    Load: list[float]
    Limit: list[float] | None
    Duties: list[Duty] | None
    Mesh: Mesh


def playable(mesh: Mesh, bands: int) -> Iterator[list[tuple[int, int]]]:
    """Each assignment as its pairs of band and link."""
    links = mesh["links"]
    for size in range(1, bands + 1):
        for chosen in itertools.combinations(range(len(links)), size):
            radios = [(links[k]["from"], False) for k in chosen]
            radios += [(links[k]["to"], mesh["full_duplex"][links[k]["to"]]) for k in chosen]
            if len(set(radios)) == len(radios):
                for order in itertools.permutations(range(bands), size):
                    yield list(zip(order, chosen, strict=True))


def headroom(problem: Problem) -> float:
    delivery, mesh, duties = np.array(problem["Delivery"]), problem["Mesh"], problem["Duties"] or []
    bands, users = delivery.shape
    hosts = len(mesh["full_duplex"])
    bounds = [0.0] * users + (problem["Limit"] or [1.0] * bands) + [d["cap"] for d in duties for _ in range(hosts)] + [1.0]
    columns = [np.concatenate([problem["Load"], np.zeros(len(bounds) - users)])]
    for pairs in playable(mesh, bands):
        column = np.zeros(len(bounds))
        column[-1] = 1
        for band, link in pairs:
            column[link] = -delivery[band, link]
            column[users + band] = 1
            for rule, duty in enumerate(duties):
                column[users + bands + rule * hosts + mesh["links"][link]["from"]] += duty["sends"][band]
        columns.append(column)
    cost = np.zeros(len(columns))
    cost[0] = -1
    return float(-linprog(cost, np.array(columns).T, bounds, method="highs").fun)


if __name__ == "__main__":
    json.dump([headroom(problem) for problem in json.load(sys.stdin)], sys.stdout)
