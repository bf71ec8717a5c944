"""Run max-weight scheduling on a JSON network from stdin, in a loop around SciPy's assignment solver."""

import json
import sys
import time

import numpy as np
from scipy.optimize import linear_sum_assignment


def run(delivery: np.ndarray, load: np.ndarray, slots: int) -> dict[str, float]:
    rng = np.random.default_rng(1)
    by_user = np.ascontiguousarray(delivery.T)
    queues = np.zeros(len(load))
    delivered = 0
    start = time.perf_counter()
    for _ in range(slots):
        users, bands = linear_sum_assignment(queues[:, None] * by_user, maximize=True)
        served = (queues[users] > 0) & (rng.random(len(users)) < by_user[users, bands])
        queues[users] -= served
        queues += rng.random(len(load)) < load
        delivered += int(served.sum())
    return {"seconds": time.perf_counter() - start, "throughput": delivered / slots}


def main() -> None:
    network = json.load(sys.stdin)
    json.dump(run(np.array(network["Delivery"]), np.array(network["Load"]), network["Slots"]), sys.stdout)


if __name__ == "__main__":
    main()
