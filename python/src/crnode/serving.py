"""An agent as a --policy-command."""

import json
import os
import sys
from typing import Any

import numpy as np

from crnode.agents import Agents, Policy, Team, is_per_user
from crnode.network import Setup, view_size
from crnode.observation import Info, Observe, Observers, no_reports


def serve(
    agent: Agents | Policy, *, per_user: bool = False, deterministic: bool = True, observe: Observe | None = None
) -> None:
    """Answer cr-node's questions on standard input, until the run ends.

    An agent is a function from an observation to an action, or a model with predict. It is the scheduler, as in
    crnode/Scheduler-v0. With per_user it acts for each user by itself, as in parallel_env; so does a mapping from
    the users' names to agents. observe is the one that it was trained with. What the program prints from here on goes
    to standard error.
    """
    if sys.stdin.isatty():
        raise SystemExit(f'cr-node starts this program: try cr-node sim SCENARIO --policy-command "python {sys.argv[0]}"')
    if not isinstance(agent, Policy):
        agent = Policy(agent, observe=observe, per_user=per_user, deterministic=deterministic)
    sys.stdout.flush()
    with os.fdopen(os.dup(1), "w") as answers:
        os.dup2(2, 1)
        # This ends any line that was begun before.
        print(file=answers)
        served = Served(agent, json.loads(sys.stdin.buffer.readline())["setup"])
        print(json.dumps({"ready": True, "view": "users" if is_per_user(agent) else "scheduler"}), file=answers, flush=True)
        for line in sys.stdin.buffer:
            question = json.loads(line)
            print(json.dumps({"slot": question["slot"], "bands": served.answer(question)}), file=answers, flush=True)


class Served:
    """A policy in one run."""

    def __init__(self, policy: Policy, setup: Setup) -> None:
        per_user = is_per_user(policy)
        self.team, self.none = Team(policy, setup), len(setup["bands"])
        self.observers = Observers(policy.observe, setup, per_user) if policy.observe is not None else None
        self.reports, self.slot = no_reports(setup), 0
        # A model's first answer is slow, and shows whether it fits the scenario. A function may have a state to keep.
        for model in self.team.models:
            blank = self.observers.blank() if self.observers else np.zeros(view_size(setup, per_user), np.float32)
            model.predict(blank, deterministic=True)

    def answer(self, question: dict[str, Any]) -> list[int]:
        """What is not one of the space's actions goes on as a band that there is not, for cr-node to refuse that slot."""
        seen = np.array(question["views"], np.float32)
        if self.observers:
            seen = self.observers(question["slot"], seen, self.newest_reports(question))
        return [-1 if action == self.none else self.none if action == -1 else action for action in self.team.act(seen)]

    def newest_reports(self, question: dict[str, Any]) -> Info:
        """A user from whom none has come keeps its last, which grows older."""
        reports = {name: values.copy() for name, values in self.reports.items()}
        reports["age"][reports["age"] > 0] += question["slot"] - self.slot
        for o in question["observations"]:
            report = {
                "executed": self.none if o["band"] < 0 else o["band"],
                "delivered": o["acked"],
                "queued": o["backlog"],
                "power_db": -np.inf if o["power_db"] is None else o["power_db"],
            }
            for name, values in reports.items():
                values[o["user"]] = (o | report)[name]
        self.reports, self.slot = reports, question["slot"]
        return {name: values.copy() for name, values in reports.items()}
