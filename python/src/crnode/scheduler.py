"""The Gymnasium environment, in which the agent is the scheduler."""

from typing import Any

import gymnasium
import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray

from crnode.network import Vector, view_space
from crnode.program import Scenario, Settings
from crnode.simulator import DEFAULT_SLOTS, Options, Simulator

Info = dict[str, Any]


class SchedulerEnv(gymnasium.Env[Vector, NDArray[np.int64]]):
    """A step is a slot. The action has a band for each user, or the number after the last band's for none. The
    reward is the packets that the slot delivered, and the observation is the view of all users that docs/policies.md lists.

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
        self.simulator = Simulator(Options(scenario, slots, delay, radio, settings), per_user=False)
        self.setup = self.simulator.setup
        self.observation_space = view_space(self.setup, per_user=False)
        self.action_space = spaces.MultiDiscrete([len(self.setup["bands"]) + 1] * len(self.setup["users"]))

    def reset(self, *, seed: int | None = None, options: Info | None = None) -> tuple[Vector, Info]:
        super().reset(seed=seed)
        return self.simulator.reset(seed, self.np_random), {"slot": 0}

    def step(self, action: NDArray[np.int64]) -> tuple[Vector, float, bool, bool, Info]:
        simulator = self.simulator
        view = simulator.step(np.asarray(action).ravel().tolist())
        return view, float(sum(simulator.rewards)), False, simulator.slot >= simulator.slots, {"slot": simulator.slot}

    def close(self) -> None:
        self.simulator.close()
