"""An agent as a --policy-command."""

import json
import os
import sys
from collections.abc import Callable, Mapping
from typing import Protocol, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike

from crnode.network import Setup, Vector, view_size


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
    with os.fdopen(os.dup(1), "w") as answers:
        os.dup2(2, 1)
        # This ends any line that was begun before.
        print(file=answers)
        setup: Setup = json.loads(sys.stdin.buffer.readline())["setup"]
        per_user = per_user or isinstance(agent, Mapping)
        agents = one_for_each_view(agent, per_user, setup)
        # A model's first answer is slow, and shows whether it fits the scenario. A function may have a state to keep.
        for model in filter(lambda one: isinstance(one, Model), agents):
            act(model, np.zeros(view_size(setup, per_user), np.float32), deterministic=True)
        print(json.dumps({"ready": True, "view": "users" if per_user else "scheduler"}), file=answers, flush=True)
        for line in sys.stdin.buffer:
            question = json.loads(line)
            views = zip(agents, np.array(question["views"], np.float32), strict=True)
            actions = [action for one, view in views for action in act(one, view, deterministic)]
            print(json.dumps({"slot": question["slot"], "bands": bands_of(actions, setup)}), file=answers, flush=True)


def one_for_each_view(agent: Agent | Mapping[str, Agent], per_user: bool, setup: Setup) -> list[Agent]:
    if not isinstance(agent, Mapping):
        return [agent] * (len(setup["users"]) if per_user else 1)
    if agent.keys() != set(setup["users"]):
        raise ValueError(f"there are agents for {list(agent)}, and the scenario's users are {setup['users']}")
    return [agent[name] for name in setup["users"]]


def bands_of(actions: list[int], setup: Setup) -> list[int]:
    """What is not one of the space's actions goes on as a band that there is not, for cr-node to refuse that slot."""
    none = len(setup["bands"])
    return [-1 if action == none else none if action == -1 else action for action in actions]


def act(agent: Agent, observation: Vector, deterministic: bool) -> list[int]:
    if isinstance(agent, Model):
        action, _ = agent.predict(observation, deterministic=deterministic)
    else:
        action = agent(observation)
    actions: list[int] = np.ravel(action).tolist()
    return actions
