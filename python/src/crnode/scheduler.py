"""The Gymnasium environment, in which the agent is the scheduler."""

import copy
import os

import gymnasium
import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray

from crnode import rendering
from crnode.network import Vector
from crnode.observation import Info, Observe, Reward, observation_space
from crnode.scenario import Scenario, Settings
from crnode.simulator import DEFAULT_SLOTS, Simulator, options_of


class SchedulerEnv(gymnasium.Env[Vector, NDArray[np.int64]]):
    """A step is a slot. The action has a band for each user, or the number after the last band's for none. The
    reward is the packets that the slot delivered, and the observation is the view of all users that docs/policies.md lists.

    An episode is truncated after so many slots. delay is the age of the newest verdict that the agent sees, which on
    a testbed is the scheduler's lead in slots and one more. settings are those of --set, and out is a folder for the
    episodes' records. observe makes another observation of the nodes' reports, and reward another reward of info.
    """

    metadata = {"render_modes": rendering.MODES, "render_fps": rendering.FRAMES_PER_SECOND}

    def __init__(
        self,
        scenario: Scenario = "four-users",
        *,
        slots: int = DEFAULT_SLOTS,
        delay: int | None = None,
        radio: str | None = None,
        settings: Settings | None = None,
        out: str | os.PathLike[str] | None = None,
        observe: Observe | None = None,
        reward: Reward | None = None,
        render_mode: str | None = None,
    ) -> None:
        self.render_mode, self.reward = rendering.checked(render_mode), reward
        options = options_of(scenario, slots=slots, delay=delay, radio=radio, settings=settings, out=out, per_user=False)
        self.simulator = Simulator(options, observe)
        self.setup = self.simulator.setup
        self.observation_space = observation_space(self.simulator.observers, self.setup, per_user=False)
        self.action_space = spaces.MultiDiscrete([len(self.setup["bands"]) + 1] * len(self.setup["users"]))

    def __copy__(self) -> "SchedulerEnv":
        """Two that shared an episode would spoil it for each other."""
        return copy.deepcopy(self)

    def reset(self, *, seed: int | None = None, options: Info | None = None) -> tuple[Vector, Info]:
        """options are settings, or new values of scenario, slots, delay, radio and settings. They last."""
        super().reset(seed=seed)
        seen = self.simulator.reset(seed, self.np_random, options)
        self.setup = self.simulator.setup
        return seen[0], dict(self.simulator.info)

    def step(self, action: NDArray[np.int64]) -> tuple[Vector, float, bool, bool, Info]:
        simulator = self.simulator
        seen = simulator.step(np.asarray(action).ravel().tolist())
        info = simulator.info.copy()
        reward = sum(info["delivered"].tolist()) if self.reward is None else self.reward(info)
        if self.render_mode == "human":
            self.render()
        return seen[0], float(reward), False, simulator.slot >= simulator.slots, info

    def render(self) -> str | rendering.Picture | None:
        return rendering.render(self.simulator, self.render_mode)

    def close(self) -> None:
        self.simulator.close()
