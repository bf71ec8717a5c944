"""The PettingZoo environment, with one agent for each user."""

import operator
from collections.abc import Mapping
from typing import Any, SupportsIndex

import numpy as np
from gymnasium import spaces
from pettingzoo import ParallelEnv

from crnode.network import Vector, view_space
from crnode.program import Scenario, Settings
from crnode.simulator import DEFAULT_SLOTS, Options, Simulator

Infos = dict[str, dict[str, Any]]


class UsersEnv(ParallelEnv[str, Vector, np.int64]):
    """As crnode.SchedulerEnv, but each user picks its own band, sees only its own past, and is rewarded for its own
    packets. Users that pick one band collide, unless they have places that are far enough apart.
    """

    metadata = {"name": "crnode_users_v0", "render_modes": []}

    def __init__(
        self,
        scenario: Scenario = "three-users",
        *,
        slots: int = DEFAULT_SLOTS,
        delay: int | None = None,
        radio: str | None = None,
        settings: Settings | None = None,
        render_mode: None = None,
    ) -> None:
        self.render_mode = render_mode
        self.simulator = Simulator(Options(scenario, slots, delay, radio, settings), per_user=True)
        self.setup = self.simulator.setup
        self.possible_agents = list(self.setup["users"])
        self.agents: list[str] = []
        self.observation_spaces = {name: view_space(self.setup, per_user=True) for name in self.possible_agents}
        self.action_spaces = {name: spaces.Discrete(len(self.setup["bands"]) + 1) for name in self.possible_agents}
        self.np_random = np.random.default_rng()

    def observation_space(self, agent: str) -> spaces.Space[Any]:
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> spaces.Space[Any]:
        return self.action_spaces[agent]

    def reset(self, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[dict[str, Vector], Infos]:
        if seed is not None:
            self.np_random = np.random.default_rng(seed)
        self.agents = list(self.possible_agents)
        return self.see(self.simulator.reset(seed, self.np_random))

    def step(
        self, actions: Mapping[str, SupportsIndex]
    ) -> tuple[dict[str, Vector], dict[str, float], dict[str, bool], dict[str, bool], Infos]:
        """A user without an action sits the slot out."""
        names, none = self.possible_agents, len(self.setup["bands"])
        if strangers := actions.keys() - set(names):
            raise ValueError(f"there is no user {min(strangers)!r}, only {names}")
        observations, infos = self.see(self.simulator.step([operator.index(actions.get(name, none)) for name in names]))
        truncated = self.simulator.slot >= self.simulator.slots
        if truncated:
            self.agents = []
        rewards = dict(zip(names, map(float, self.simulator.rewards), strict=True))
        return observations, rewards, dict.fromkeys(names, False), dict.fromkeys(names, truncated), infos

    def see(self, views: Vector) -> tuple[dict[str, Vector], Infos]:
        names = self.possible_agents
        observations = dict(zip(names, views.reshape(len(names), -1), strict=True))
        return observations, {name: {"slot": self.simulator.slot} for name in names}

    def close(self) -> None:
        self.simulator.close()


parallel_env = UsersEnv
