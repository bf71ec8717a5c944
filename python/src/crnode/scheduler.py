"""The Gymnasium environment, in which the agent is the scheduler."""

from typing import Any

import gymnasium
import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray

from crnode.program import Scenario, Settings
from crnode.simulator import DEFAULT_SLOTS, Simulator
from crnode.views import Vector, scheduler_view

Info = dict[str, Any]


class SchedulerEnv(gymnasium.Env[Vector, NDArray[np.int64]]):
    """A step is a slot. The action has a band for each user, or the number after the last band's for none. The
    reward is the packets that the slot delivered, and the observation is a crnode.views.View of all users.

    An episode is truncated after so many slots. delay is the age of the newest verdict that the agent sees, which on
    a testbed is the scheduler's lead in slots and one more. settings are those of --set.
    """

    def __init__(
        self,
        scenario: Scenario = "four-users",
        *,
        slots: int = DEFAULT_SLOTS,
        delay: int | None = None,
        radio: str | None = None,
        settings: Settings | None = None,
        render_mode: None = None,
    ) -> None:
        self.render_mode = render_mode
        self.simulator = Simulator(scenario, slots, delay, radio, settings)
        self.setup = self.simulator.setup
        self.view = scheduler_view(self.setup)
        self.observation_space = self.view.space()
        self.action_space = spaces.MultiDiscrete([len(self.setup["bands"]) + 1] * len(self.setup["users"]))

    def reset(self, *, seed: int | None = None, options: Info | None = None) -> tuple[Vector, Info]:
        super().reset(seed=seed)
        self.view = scheduler_view(self.setup)
        question = self.simulator.reset(seed, self.np_random)
        return self.view.see(question), dict(question)

    def step(self, action: NDArray[np.int64]) -> tuple[Vector, float, bool, bool, Info]:
        question = self.simulator.step(np.ravel(action).tolist())
        truncated = question["slot"] >= self.simulator.slots
        return self.view.see(question), float(sum(question["reward"])), False, truncated, dict(question)

    def close(self) -> None:
        self.simulator.close()
