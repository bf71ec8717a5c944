"""The PettingZoo environment, with one agent for each user."""

import copy
import operator
import os
from collections.abc import Mapping
from typing import Any, SupportsIndex

import numpy as np
from gymnasium import spaces
from pettingzoo import ParallelEnv

from crnode import rendering
from crnode.network import Vector, view_size
from crnode.observation import Info, Observe, Reward, observation_space
from crnode.program import Error
from crnode.scenario import Scenario, Settings
from crnode.simulator import DEFAULT_SLOTS, Simulator, options_of

Infos = dict[str, Info]


class UsersEnv(ParallelEnv[str, Vector, np.int64]):
    """As crnode.SchedulerEnv, but each user picks its own band, sees only its own past, and is rewarded for its own
    packets. Users that pick one band collide, unless they have places that are far enough apart. Each one's info has the
    arrays of all, and its own place in them as "user".
    """

    metadata = {"name": "crnode_users_v0", "render_modes": rendering.MODES, "render_fps": rendering.FRAMES_PER_SECOND}

    def __init__(
        self,
        scenario: Scenario = "three-users",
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
        options = options_of(scenario, slots=slots, delay=delay, radio=radio, settings=settings, out=out, per_user=True)
        self.simulator = Simulator(options, observe)
        self.setup = setup = self.simulator.setup
        self.possible_agents = names = list(setup["users"])
        self.agents: list[str] = []
        space = observation_space(self.simulator.observers, setup, per_user=True)
        self.observation_spaces = {name: copy.deepcopy(space) for name in names}
        self.action_spaces = {name: spaces.Discrete(len(setup["bands"]) + 1) for name in names}
        self.state_space = spaces.Box(-1, 1, (len(names) * view_size(setup, True) + len(setup["bands"]),), np.float32)
        self.np_random = np.random.default_rng()

    def __copy__(self) -> "UsersEnv":
        """Two that shared an episode would spoil it for each other."""
        return copy.deepcopy(self)

    def observation_space(self, agent: str) -> spaces.Space[Any]:
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> spaces.Space[Any]:
        return self.action_spaces[agent]

    def reset(self, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[dict[str, Vector], Infos]:
        if seed is not None:
            self.np_random = np.random.default_rng(seed)
        seen = self.simulator.reset(seed, self.np_random, options)
        self.setup, self.agents = self.simulator.setup, list(self.possible_agents)
        return self.by_user(seen)

    def step(
        self, actions: Mapping[str, SupportsIndex]
    ) -> tuple[dict[str, Vector], dict[str, float], dict[str, bool], dict[str, bool], Infos]:
        """A user without an action sits the slot out."""
        names, none = self.possible_agents, len(self.setup["bands"])
        if strangers := actions.keys() - set(names):
            raise ValueError(f"there is no user {min(strangers)!r}, only {names}")
        seen, infos = self.by_user(self.simulator.step([operator.index(actions.get(name, none)) for name in names]))
        truncated = self.simulator.slot >= self.simulator.slots
        if truncated:
            self.agents = []
        if self.render_mode == "human":
            self.render()
        rewards = {name: float((self.reward or own_deliveries)(info)) for name, info in infos.items()}
        return seen, rewards, dict.fromkeys(names, False), dict.fromkeys(names, truncated), infos

    def by_user(self, seen: Vector) -> tuple[dict[str, Vector], Infos]:
        names, info = self.possible_agents, self.simulator.info
        return dict(zip(names, seen, strict=True)), {name: info | {"user": k} for k, name in enumerate(names)}

    def state(self) -> Vector:
        """For a central critic: each user's view, and then a 1 for each band whose primary was on in the last slot."""
        if self.simulator.slot < 0:
            raise Error("call reset before state")
        return np.concatenate([self.simulator.views.ravel(), self.simulator.info["primary_on"]], dtype=np.float32)

    def render(self) -> str | rendering.Picture | None:
        return rendering.render(self.simulator, self.render_mode)

    def close(self) -> None:
        self.simulator.close()


def own_deliveries(info: Info) -> float:
    return float(info["delivered"][info["user"]])


parallel_env = UsersEnv
