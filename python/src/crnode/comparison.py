"""Agents and built-in policies on the same seeds."""

import contextlib
import math
import operator
import os
import random
import warnings
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import cloudpickle
import joblib
import numpy as np
import pandas as pd

from crnode.agents import Agents, Policy, Team, is_per_user
from crnode.commands import sim
from crnode.scenario import Scenario, Settings
from crnode.simulator import Simulator, options_of

Result = dict[str, Any]


@dataclass(frozen=True)
class Experiment:
    scenario: Scenario
    slots: int
    delay: int | None
    radio: str | None
    settings: Settings
    # Workers outlive a call, and stay in the folder that they began in.
    folder: str


def compare(
    scenario: Scenario,
    policies: Mapping[str, str | Agents | Policy],
    *,
    seeds: int | Iterable[int] = 5,
    slots: int = 10_000,
    delay: int | None = None,
    radio: str | None = None,
    settings: Settings | None = None,
    jobs: int | None = None,
) -> pd.DataFrame:
    """Run each policy with each seed, and return a row for each run. docs/python.md lists the columns.

    A policy is a built-in one's name, an agent as serve takes it, or a Policy. So many seeds count up from the scenario's.
    Each run has a fresh copy of its agent, and seeds the generators of random and numpy.random. jobs is the number of
    processes, by default one for each core.
    """
    experiment = Experiment(scenario, slots, delay, radio, settings or {}, os.getcwd())
    with contextlib.closing(simulator_for(experiment, Policy(len), experiment.settings)) as checked:
        first = checked.setup["seed"]
    numbers = [*map(operator.index, seeds)] if isinstance(seeds, Iterable) else [*range(first, first + seeds)]
    if not numbers or not policies:
        raise ValueError("a comparison needs at least one policy and one seed")
    packed = {name: pack(policy) for name, policy in policies.items()}
    runs = [(name, seed) for name in policies for seed in numbers]
    done = joblib.Parallel(jobs or -1)(joblib.delayed(run)(experiment, packed[name], seed) for name, seed in runs)
    for warning in dict.fromkeys(warning for _, told in done for warning in told):
        warnings.warn(warning, stacklevel=2)
    return pd.DataFrame([{"policy": name, "seed": seed} | row for (name, seed), (row, _) in zip(runs, done, strict=True)])


def pack(policy: str | Agents | Policy) -> str | bytes:
    if isinstance(policy, str):
        return policy
    return bytes(cloudpickle.dumps(policy if isinstance(policy, Policy) else Policy(policy)))


def simulator_for(e: Experiment, policy: Policy, settings: Settings) -> Simulator:
    options = options_of(
        e.scenario, slots=e.slots, delay=e.delay, radio=e.radio, settings=settings, per_user=is_per_user(policy)
    )
    return Simulator(options, policy.observe)


def run(e: Experiment, policy: str | bytes, seed: int) -> tuple[Result, list[str]]:
    """Return a run's row and its warnings."""
    os.chdir(e.folder)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        if isinstance(policy, str):
            result = sim(
                e.scenario, slots=e.slots, seed=seed, policy=policy, delay=e.delay, radio=e.radio, settings=e.settings
            )
        else:
            result = play(e, cloudpickle.loads(policy), seed)
    return row_of(result), [str(warning.message) for warning in caught]


def play(e: Experiment, policy: Policy, seed: int) -> Result:
    # As under `sim --seed`, the seed draws any shadowing too.
    with contextlib.closing(simulator_for(e, policy, {**e.settings, "seed": seed})) as simulator, seeded(seed):
        team, seen = Team(policy, simulator.setup), simulator.reset(seed, np.random.default_rng())
        for _ in range(e.slots):
            seen = simulator.step(team.act(seen))
        return simulator.result()


@contextlib.contextmanager
def seeded(seed: int) -> Iterator[None]:
    """With one job a run is in the caller's process, whose generators must go on as they would have."""
    plain, numpys = random.getstate(), np.random.get_state()
    random.seed(seed)
    np.random.seed(seed % (1 << 32))
    try:
        yield
    finally:
        random.setstate(plain)
        np.random.set_state(numpys)


def row_of(result: Result) -> Result:
    """The traffic counts from end to end, so what links relay counts once."""
    users, bands, flows = result["users"], result["bands"], result.get("flows", [])
    traffic = flows + [user.get("own", user) for user in users if "own" in user or not (flows and user.get("relays"))]
    counts = {key: sum(part[key] for part in traffic) for key in ("arrived", "delivered", "queued", "dropped")}
    waited = sum(part["delivered"] * (part["delay_s"]["mean"] or 0) for part in traffic)
    delay = waited / counts["delivered"] if counts["delivered"] else math.nan
    shares = [band["primary_collision_probability"] for band in bands]
    return {
        "throughput": counts["delivered"] / result["slots"],
        "mean_delay_slots": delay / result["slot_s"],
        "mean_delay_s": delay,
        "primary_collisions": sum(band["primary_collisions"] for band in bands),
        "primary_collision_probability": max((share for share in shares if share is not None), default=math.nan),
        "secondary_collisions": sum(band["secondary_collisions"] for band in bands),
        **counts,
        "verdict": result["verdict"],
    }
