"""What cr-node tells an agent of its network, and the spaces that follow from that."""

from collections.abc import Sequence
from typing import TypedDict, cast

import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray

Vector = NDArray[np.float32]


class MapHost(TypedDict):
    name: str
    position: list[float]


class MapBand(TypedDict):
    transmitter: list[float] | None
    receiver: list[float] | None
    deaf: list[int]
    harmful: list[int]
    hidden: list[list[int]]


class Map(TypedDict):
    hosts: list[MapHost]
    links: list[list[int]]
    bands: list[MapBand]


class Places(TypedDict):
    """A network with places at slot 0. All but the map are by band, and then by user."""

    mean_snr_db: list[list[float | None]]
    missed_detection: list[list[float]]
    exposure: list[list[float]]
    # loss[band][other][user] is the share of the user's packets that are lost when the other sends too.
    loss: list[list[list[float]]]
    tolerated: list[float]
    map: Map


class SetupExtras(TypedDict, total=False):
    places: Places
    flows: list[str]


class Setup(SetupExtras):
    scenario: str
    users: list[str]
    bands: list[str]
    slot_s: float
    max_packets: int
    seed: int
    real_time: bool
    observation_delay: int


def view_size(setup: Setup, per_user: bool) -> int:
    """The numbers in an observation, which docs/policies.md lists."""
    return 2 * (len(setup["bands"]) + (1 if per_user else len(setup["users"])))


def view_space(setup: Setup, per_user: bool) -> spaces.Space[Vector]:
    return cast("spaces.Space[Vector]", spaces.Box(-1, 1, (view_size(setup, per_user),), np.float32))


def wrong_actions(actions: Sequence[object], setup: Setup) -> ValueError:
    users, bands = len(setup["users"]), len(setup["bands"])
    return ValueError(f"each of {users} users needs a whole number from 0 to {bands} as its action, not {actions}")
