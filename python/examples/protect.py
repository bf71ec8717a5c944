"""Learn to keep a primary's collisions under a limit, in a network that has no cap on them.

The farm cannot hear the primary, and hits a quarter of its packets if it always has the band. The school can hear it, and
its spells are long. So the farm may use the band just after the school has found it free. The agent is not told that: it
only pays a price for each hit, and the price is raised until the limit holds.

    python protect.py          learn, save the agent as protect.npy, and compare it with the built-in policies
    python protect.py serve    be that agent as a --policy-command
"""

import sys
import warnings
from typing import Any

import numpy as np
from numpy.typing import NDArray

import crnode

SCENARIO = "hidden-primary"
SETTINGS = {
    "band.tv.markov": {"stay_free": 0.97, "become_free": 0.04},
    "band.tv.max_collision": 1,
    "user.*.saturated": True,
}
# The share of the primary's slots in which it may be hit.
LIMIT = 0.02
PRICES = (0, 2, 4, 8, 16)
SLOTS, DISCOUNT, EXPLORATION = 40_000, 0.8, 0.2

TV, SCHOOL = 0, 0
UNHEARD, QUIET, LOUD = range(3)
# Each of the two users has one of the two bands, or none.
ACTIONS = np.array([(school, farm) for school in range(3) for farm in range(3)])

Table = NDArray[np.float64]


def observe(reports: dict[str, Any]) -> list[int]:
    """What the school last heard on the primary's band. A real node reports both of these."""
    if reports["executed"][SCHOOL] != TV:
        return [UNHEARD]
    return [LOUD if reports["power_db"][SCHOOL] > 1 else QUIET]


def learn(price: float) -> Table:
    """Q-learning, with a reward that only a simulation can know."""

    def reward(info: dict[str, Any]) -> float:
        return float(info["delivered"].sum() - price * info["primary_hit"][TV])

    rng = np.random.default_rng(1)
    values, visits = np.zeros((2, 3, len(ACTIONS)))
    with crnode.SchedulerEnv(SCENARIO, slots=SLOTS, settings=SETTINGS, observe=observe, reward=reward) as env:
        seen, _ = env.reset(seed=1)
        for _ in range(SLOTS):
            state = int(seen[0])
            action = rng.integers(len(ACTIONS)) if rng.random() < EXPLORATION else values[state].argmax()
            seen, gain, *_ = env.step(ACTIONS[action])
            visits[state, action] += 1
            error = gain + DISCOUNT * values[int(seen[0])].max() - values[state, action]
            values[state, action] += error / visits[state, action] ** 0.7
    return np.asarray(values)


def agent_of(values: Table) -> crnode.Policy:
    return crnode.Policy(lambda seen: ACTIONS[values[int(seen[0])].argmax()], observe=observe)


def main() -> None:
    # The users are saturated on purpose.
    warnings.filterwarnings("ignore", ".*expect queues to grow")
    for price in PRICES:
        values = learn(price)
        harm = crnode.compare(SCENARIO, {"agent": agent_of(values)}, settings=SETTINGS)["primary_collision_probability"]
        print(f"At a price of {price}, the primary is hit in {harm.mean():.1%} of its slots.")
        if harm.max() <= LIMIT:
            break
    else:
        raise SystemExit("no price keeps the limit")
    np.save("protect.npy", values)
    policies: dict[str, str | crnode.Policy] = {"agent": agent_of(values), "lp": "lp", "myopic": "myopic"}
    runs = crnode.compare(SCENARIO, policies, seeds=range(100, 110), settings=SETTINGS)
    print(runs.groupby("policy")[["throughput", "primary_collision_probability"]].mean().round(3))


if __name__ == "__main__":
    if sys.argv[1:] == ["serve"]:
        crnode.serve(agent_of(np.load("protect.npy")))
    else:
        main()
