"""What an agent sees. Training and serving both make it here, so an agent meets the same numbers in each."""

from typing import cast

import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray

from crnode.lines import Question, Setup

Vector = NDArray[np.float32]

# A backlog of so many packets is shown as a half.
HALF_BACKLOG = 8


class View:
    """The latest that is known of some users, as numbers from -1 to 1. In order, they are:

    - each band's last verdict, which is 1 for free, -1 for busy, and 0 before the first;
    - each of those divided by its age in slots;
    - each user's backlog b, as b / (b + 8);
    - each user's last burst, which is 1 if it was acknowledged, -1 if not, and 0 if its last slot had none.
    """

    def __init__(self, bands: int, users: range) -> None:
        self.users = users
        self.verdicts = [0] * bands
        self.sensed_in = [-1] * bands
        self.bursts = [0] * len(users)
        self.size = 2 * (bands + len(users))

    def space(self) -> spaces.Space[Vector]:
        return cast("spaces.Space[Vector]", spaces.Box(-1, 1, (self.size,), np.float32))

    def see(self, question: Question) -> Vector:
        slot, users = question["slot"], self.users
        for seen in question["observations"]:
            if seen["user"] not in users:
                continue
            self.bursts[seen["user"] - users.start] = 1 if seen["acked"] else -seen["sent"]
            band, when = seen["band"], slot - seen["age"]
            if seen["verdict"] and when >= self.sensed_in[band]:
                self.verdicts[band], self.sensed_in[band] = seen["verdict"], when
        faded = [verdict / max(1, slot - when) for verdict, when in zip(self.verdicts, self.sensed_in, strict=True)]
        backlogs = [backlog / (backlog + HALF_BACKLOG) for backlog in question["backlog"][users.start : users.stop]]
        return np.array(self.verdicts + faded + backlogs + self.bursts, np.float32)


def scheduler_view(setup: Setup) -> View:
    return View(len(setup["bands"]), range(len(setup["users"])))


def user_views(setup: Setup) -> dict[str, View]:
    """Each user sees only its own verdicts, backlog and bursts."""
    return {name: View(len(setup["bands"]), range(k, k + 1)) for k, name in enumerate(setup["users"])}
