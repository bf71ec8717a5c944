"""The lines of JSON that cr-node and a policy speak, as docs/policies.md describes them."""

from collections.abc import Sequence
from typing import TypedDict


class Setup(TypedDict):
    scenario: str
    users: list[str]
    bands: list[str]
    slot_s: float
    max_packets: int
    seed: int
    real_time: bool
    observation_delay: int


class Observation(TypedDict):
    user: int
    age: int
    band: int
    verdict: int
    sent: bool
    acked: int
    backlog: int


class Question(TypedDict):
    slot: int
    observations: list[Observation]
    backlog: list[float]
    # Only an environment's has this.
    reward: list[int]


def answer(slot: int, actions: Sequence[int], setup: Setup) -> bytes:
    """The line for each user's action: a band's number, or the number after the last band's to sit the slot out."""
    bands, users = len(setup["bands"]), len(setup["users"])
    if len(actions) != users or not all(isinstance(action, int) and 0 <= action <= bands for action in actions):
        raise ValueError(f"each of {users} users needs a whole number from 0 to {bands} as its action, not {actions}")
    return f'{{"slot":{slot},"bands":{[-1 if action == bands else action for action in actions]}}}\n'.encode()
