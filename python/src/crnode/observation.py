"""What an agent sees, both in training and when served: a view, or what its own function makes of the nodes' reports."""

import copy
from collections.abc import Callable
from typing import Any, cast

import numpy as np
from gymnasium import spaces
from numpy.typing import ArrayLike

from crnode.network import Setup, Vector, view_size, view_space

Info = dict[str, Any]
Observe = Callable[[Info], ArrayLike]
Reward = Callable[[Info], float]

# What a node knows of its slot, beside power_db. The order is that of internal/hub/agent/trainer.go.
COUNTS = ("executed", "verdict", "sent", "delivered", "queued")
REPORTED = (*COUNTS, "age")


def no_reports(setup: Setup) -> Info:
    """Those before the first has come."""
    users = len(setup["users"])
    reports: Info = {name: np.zeros(users, np.int64) for name in REPORTED}
    reports["executed"] += len(setup["bands"])
    return reports | {"power_db": np.full(users, -np.inf, np.float32)}


class Observers:
    """One copy of a function for the scheduler, or one for each user, so that each can keep its own state."""

    def __init__(self, observe: Observe, setup: Setup, per_user: bool) -> None:
        self.setup, self.per_user = setup, per_user
        self.original = copy.deepcopy(observe)
        self.copies: list[Observe] = []

    def __call__(self, slot: int, views: Vector, reports: Info) -> Vector:
        """Views and observations are a row each. An episode begins with new copies."""
        if slot == 0 or not self.copies:
            self.copies = [copy.deepcopy(self.original) for _ in views]
        seen = []
        for k, observe in enumerate(self.copies):
            own = {name: values[k : k + 1] for name, values in reports.items()} | {"user": k} if self.per_user else reports
            seen.append(observe(own | {"slot": slot, "view": views[k]}))
        return np.array(seen, np.float32)

    def blank(self) -> Vector:
        """An observation before the first slot."""
        shape = (len(self.setup["users"]) if self.per_user else 1, view_size(self.setup, self.per_user))
        first: Vector = self(0, np.zeros(shape, np.float32), no_reports(self.setup))[0]
        self.copies = []
        return first


def observation_space(observers: Observers | None, setup: Setup, per_user: bool) -> spaces.Space[Vector]:
    if observers is None:
        return view_space(setup, per_user)
    most = np.finfo(np.float32).max
    return cast("spaces.Space[Vector]", spaces.Box(-most, most, observers.blank().shape, np.float32))
