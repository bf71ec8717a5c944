"""An agent as a --policy-command."""

import json
import os
import sys
from collections.abc import Callable, Mapping
from typing import Protocol, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike

from crnode.lines import Question, Setup, answer
from crnode.views import Vector, View, scheduler_view, user_views


@runtime_checkable
class Model(Protocol):
    """What stable-baselines3 trains."""

    def predict(self, observation: Vector, *, deterministic: bool) -> tuple[ArrayLike, object]: ...


Agent = Model | Callable[[Vector], ArrayLike]


def serve(agent: Agent | Mapping[str, Agent], *, per_user: bool = False, deterministic: bool = True) -> None:
    """Answer cr-node's questions on standard input, until the run ends.

    An agent is a function from an observation to an action, or a model with predict. It is the scheduler, as in
    crnode/Scheduler-v0. With per_user it acts for each user by itself, as in parallel_env; so does a mapping from
    the users' names to agents. What the program prints from here on goes to standard error.
    """
    if sys.stdin.isatty():
        raise SystemExit(f'cr-node starts this program: try cr-node sim SCENARIO --policy-command "python {sys.argv[0]}"')
    sys.stdout.flush()
    with os.fdopen(os.dup(1), "wb") as answers:
        os.dup2(2, 1)
        setup: Setup = json.loads(sys.stdin.buffer.readline())["setup"]
        parts = parts_of(agent, per_user, setup)
        for view, one in parts:
            rehearse(one, view)
        answers.write(b'\n{"ready":true}\n')
        answers.flush()
        for line in sys.stdin.buffer:
            question: Question = json.loads(line)
            actions = [action for view, one in parts for action in act(one, view.see(question), deterministic)]
            answers.write(answer(question["slot"], actions, setup))
            answers.flush()


def parts_of(agent: Agent | Mapping[str, Agent], per_user: bool, setup: Setup) -> list[tuple[View, Agent]]:
    if isinstance(agent, Mapping):
        if agent.keys() != set(setup["users"]):
            raise ValueError(f"there are agents for {list(agent)}, and the scenario's users are {setup['users']}")
        return [(view, agent[name]) for name, view in user_views(setup).items()]
    views = user_views(setup).values() if per_user else [scheduler_view(setup)]
    return [(view, agent) for view in views]


def rehearse(agent: Agent, view: View) -> None:
    """A model's first answer is slow, and shows whether it fits the scenario. A function may have a state to keep."""
    if isinstance(agent, Model):
        act(agent, np.zeros(view.size, np.float32), deterministic=True)


def act(agent: Agent, observation: Vector, deterministic: bool) -> list[int]:
    if isinstance(agent, Model):
        action, _ = agent.predict(observation, deterministic=deterministic)
    else:
        action = agent(observation)
    actions: list[int] = np.ravel(action).tolist()
    return actions
