"""Agents as compare and serve take them."""

from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Protocol, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike

from crnode.network import Setup, Vector
from crnode.observation import Observe


@runtime_checkable
class Model(Protocol):
    """What stable-baselines3 trains."""

    def predict(self, observation: Vector, *, deterministic: bool) -> tuple[ArrayLike, object]: ...


Agent = Model | Callable[[Vector], ArrayLike]
Agents = Agent | Mapping[str, Agent]


@dataclass(frozen=True)
class Policy:
    """An agent with what serve would be told of it, for compare."""

    agent: Agents
    _: KW_ONLY
    observe: Observe | None = None
    per_user: bool = False
    deterministic: bool = True


class Team:
    """A policy's agents for one network: one for each view."""

    def __init__(self, policy: Policy, setup: Setup) -> None:
        agent, users = policy.agent, setup["users"]
        if not isinstance(agent, Mapping):
            self.agents = [agent] * (len(users) if policy.per_user else 1)
        elif agent.keys() == set(users):
            self.agents = [agent[name] for name in users]
        else:
            raise ValueError(f"there are agents for {list(agent)}, and the scenario's users are {users}")
        self.models = [one for one in self.agents if isinstance(one, Model)]
        self.functions = [function_of(one, policy.deterministic) for one in self.agents]

    def act(self, observations: Vector) -> list[int]:
        """Each user's action, from a row for each agent."""
        return [
            action for act, seen in zip(self.functions, observations, strict=True) for action in np.ravel(act(seen)).tolist()
        ]


def is_per_user(policy: Policy) -> bool:
    return policy.per_user or isinstance(policy.agent, Mapping)


def function_of(agent: Agent, deterministic: bool) -> Callable[[Vector], ArrayLike]:
    if isinstance(agent, Model):
        return lambda seen: agent.predict(seen, deterministic=deterministic)[0]
    if not callable(agent):
        raise TypeError(f"an agent is a function or has predict, and {agent!r} is neither")
    return agent
