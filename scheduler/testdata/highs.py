"""Solve a JSON problem on stdin with HiGHS, for the headroom or one user; print the faster method's result."""

import json
import sys
import time

import numpy as np
from scipy import sparse
from scipy.optimize import linprog


def solve(delivery: np.ndarray, load: np.ndarray, maximize: list[int], service: bool) -> dict[str, float]:
    bands, users = delivery.shape
    slope, floor = load, np.zeros(users)
    for user in maximize:
        slope = np.eye(users)[user]
        floor = load * (1 - slope)
    by_band = sparse.kron(sparse.eye(bands), np.ones((1, users)))
    by_user = sparse.kron(np.ones((1, bands)), sparse.eye(users))
    by_service = -by_user @ sparse.diags(delivery.ravel())
    rows = sparse.bmat([[by_band, None], [by_user, None], [by_service, slope[:, None]]]).tocsc()
    bounds = np.concatenate([np.ones(bands + users), -floor])
    cost = np.zeros(bands * users + 1)
    cost[-1] = -1

    best: dict[str, float] = {}
    for method in ("highs-ipm", "highs-ds"):
        # The second method may stop once it has lost.
        options = {"time_limit": best["seconds"]} if best else {}
        start = time.perf_counter()
        result = linprog(cost, rows, bounds, method=method, options=options)
        seconds = time.perf_counter() - start
        if result.success and (not best or seconds < best["seconds"]):
            best = {"headroom": -result.fun, "seconds": seconds}
    if service:
        # With t held at its optimum, find the most that all the users together can be served.
        limits = [(0.0, np.inf)] * (bands * users) + [(best["headroom"] - 1e-10, np.inf)]
        best["service"] = -linprog(np.append(-delivery.ravel(), 0), rows, bounds, bounds=limits, method="highs-ipm").fun
    return best


def main() -> None:
    problem = json.load(sys.stdin)
    delivery, load = np.array(problem["Delivery"]), np.array(problem["Load"])
    json.dump(solve(delivery, load, problem["Maximize"] or [], problem["Service"]), sys.stdout)


if __name__ == "__main__":
    main()
