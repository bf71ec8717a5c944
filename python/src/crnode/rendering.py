"""The latest slots of an episode, as text and as a picture. Each band has a row, and time runs to the right."""

import warnings

import numpy as np
from numpy.typing import NDArray

from crnode.simulator import REMEMBERED, Simulator

Picture = NDArray[np.uint8]

MODES = ["ansi", "human", "rgb_array"]
FRAMES_PER_SECOND = 10

IDLE, PRIMARY, LOST, DELIVERED, HIT = range(5)
MARKS = ".#o+X"
KEY = ". idle   # primary   + delivered   o sent in vain   X primary hit"
# The last three are Okabe and Ito's, which colour-blind readers tell apart.
COLOURS = np.array([(240, 240, 240), (130, 130, 130), (240, 228, 66), (0, 114, 178), (213, 94, 0)], np.uint8)
CELL_WIDTH, CELL_HEIGHT = 10, 24


def checked(mode: str | None) -> str | None:
    if mode is not None and mode not in MODES:
        raise ValueError(f"render_mode is one of {MODES}, not {mode!r}")
    return mode


def render(simulator: Simulator, mode: str | None) -> str | Picture | None:
    if mode == "rgb_array":
        return picture(simulator)
    if mode == "ansi":
        return text(simulator)
    if mode == "human":
        print(text(simulator))
    else:
        warnings.warn(f"there is nothing to render: make the environment with a render_mode of {MODES}", stacklevel=3)
    return None


def states(simulator: Simulator) -> NDArray[np.int64]:
    # The last row is that of the users without a band.
    grid = np.full((simulator.bands + 1, len(simulator.history)), IDLE)
    for column, info in zip(grid.T, simulator.history, strict=True):
        column[:-1][info["primary_on"]] = PRIMARY
        column[info["executed"][info["sent"] > 0]] = LOST
        column[info["executed"][info["delivered"] > 0]] = DELIVERED
        column[:-1][info["primary_hit"]] = HIT
    return grid[:-1]


def text(simulator: Simulator) -> str:
    if not simulator.history:
        return "no slot yet"
    bands, users = simulator.setup["bands"], simulator.setup["users"]
    width = max(map(len, bands))
    rows = [f"{name:{width}}  {''.join(MARKS[s] for s in row)}" for name, row in zip(bands, states(simulator), strict=True)]
    queues = ", ".join(f"{name} {queued}" for name, queued in zip(users, simulator.info["queued"], strict=True))
    slots = f"slots {simulator.slot - len(simulator.history)} to {simulator.slot - 1}"
    return "\n".join([slots, *rows, KEY, f"queued: {queues}"])


def picture(simulator: Simulator) -> Picture:
    """It has one size throughout, for a video."""
    cells = np.full((simulator.bands, CELL_HEIGHT, REMEMBERED, CELL_WIDTH, 3), 255, np.uint8)
    cells[:, 1:-1, : len(simulator.history), 1:] = COLOURS[states(simulator)][:, None, :, None]
    return cells.reshape(simulator.bands * CELL_HEIGHT, REMEMBERED * CELL_WIDTH, 3)
