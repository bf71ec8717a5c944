"""The episodes of one environment. They survive an interrupt, a copy and a fork, since a process can be started anew."""

import collections
import copy
import dataclasses
import json
import os
import struct
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from crnode.channel import RESET, RESULT, STEP, Channel, Options
from crnode.network import Setup, Vector, view_size, wrong_actions
from crnode.observation import COUNTS, REPORTED, Info, Observe, Observers
from crnode.program import Error
from crnode.scenario import Scenario, Settings, source_of

DEFAULT_SLOTS = 1000
# So many of the latest slots are kept, to be drawn.
REMEMBERED = 64


def options_of(
    scenario: Scenario,
    *,
    slots: int,
    delay: int | None,
    radio: str | None,
    settings: Settings | None,
    out: str | os.PathLike[str] | None = None,
    per_user: bool,
) -> Options:
    if out is not None and os.path.exists(out) and (not os.path.isdir(out) or os.listdir(out)):
        raise Error(f"{os.fspath(out)} is not an empty folder, and no run is ever overwritten: choose another")
    folder = None if out is None else os.path.abspath(out)
    own = copy.deepcopy(dict(settings or {}))
    return Options(source_of(scenario), slots, delay, radio, own, folder, per_user, reports=False, folder=os.getcwd())


class Simulator:
    """After each reset and step, slot is the one to decide, and info tells of the one before."""

    def __init__(self, options: Options, observe: Observe | None) -> None:
        self.observe, self.closed = observe, False
        self.channel: Channel | None = None
        self.slot = -1
        self.history: collections.deque[Info] = collections.deque(maxlen=REMEMBERED)
        # The episode's orders, from which another process can take it up.
        self.orders = bytearray()
        # It is torn while an order is under way. If that is interrupted, the channel is out of step.
        self.torn = False
        options = dataclasses.replace(options, reports=observe is not None)
        self.adopt(options, start(options))

    def adopt(self, options: Options, channel: Channel) -> None:
        setup, users = channel.setup, len(channel.setup["users"])
        self.options, self.channel, self.setup = options, channel, setup
        self.slots, self.users, self.bands = options.slots, users, len(setup["bands"])
        self.format, self.layout = f"<{1 + users}Q", layout_of(setup, options)
        self.observers = Observers(self.observe, setup, options.per_user) if self.observe is not None else None

    def __getstate__(self) -> dict[str, object]:
        return self.__dict__ | {"channel": None}

    def change(self, changes: Mapping[str, Any]) -> None:
        """Take the options of a reset, from now on, or refuse them and stay as before."""
        # PettingZoo's own test gives {"options": 1}.
        rest = {key: value for key, value in changes.items() if key != "options"}
        given: dict[str, Any] = {key: rest.pop(key) for key in ("slots", "delay", "radio") if key in rest}
        if "scenario" in rest:
            given["source"] = source_of(rest.pop("scenario"))
        settings = copy.deepcopy(dict(rest.pop("settings", None) or {}) | rest)
        earlier = {key: value for key, value in self.options.settings.items() if key not in settings}
        if not given and not settings:
            return
        options = dataclasses.replace(self.options, settings=earlier | settings, **given)
        channel = start(options)
        for kind in ("users", "bands"):
            if channel.setup.get(kind) != self.setup.get(kind):
                channel.close()
                raise Error(f"the options change the {kind}, and with them the spaces: make a new environment")
        self.disconnect()
        self.adopt(options, channel)

    def reset(self, seed: int | None, rng: np.random.Generator, changes: Mapping[str, Any] | None = None) -> Vector:
        """Begin an episode. With a seed it meets the same chance as `sim --seed` does."""
        if changes and not self.closed:
            self.change(changes)
        if self.torn:
            self.disconnect()
        seed = int(rng.integers(1 << 62)) if seed is None else seed % (1 << 64)
        self.slot, self.orders = -1, bytearray()
        self.history.clear()
        return self.exchange(struct.pack(self.format, RESET, *[seed] * self.users))

    def step(self, actions: Sequence[int]) -> Vector:
        if self.torn or self.slot < 0:
            self.refuse()
        try:
            order = struct.pack(self.format, STEP, *actions)
        except struct.error:
            raise wrong_actions(actions, self.setup) from None
        if max(actions) > self.bands:
            raise wrong_actions(actions, self.setup)
        return self.exchange(order)

    def refuse(self) -> None:
        if self.closed:
            raise Error("the environment is closed")
        raise Error("the last step was interrupted, or failed: call reset" if self.torn else "call reset before step")

    def exchange(self, order: bytes) -> Vector:
        """Return the observations, a row each."""
        self.torn = True
        reply = np.ndarray((), self.layout, self.connect().exchange(order, self.layout.itemsize))
        self.orders += order
        self.slot = int(reply["slot"])
        self.views: Vector = reply["views"]
        self.info: Info = {
            "slot": self.slot,
            "executed": reply["executed"],
            "verdict": reply["verdict"],
            "power_db": reply["power_db"],
            "sent": reply["sent"],
            "delivered": reply["delivered"],
            "queued": reply["queued"],
            "primary_on": reply["primary_on"],
            "primary_hit": reply["primary_hit"],
            "flow_delivered": reply["flow_delivered"],
        }
        if self.slot > 0:
            self.history.append(self.info)
        seen = self.views
        if self.observers is not None:
            reports = {name: reply[f"reported {name}"] for name in (*REPORTED, "power_db")}
            seen = self.observers(self.slot, self.views, reports)
        self.torn = False
        return seen

    def connect(self) -> Channel:
        """A copy, or a child of a fork, starts a process of its own, and plays the episode so far in that."""
        if self.channel is not None and self.channel.owner == os.getpid():
            return self.channel
        if self.closed:
            self.refuse()
        channel, size = start(self.options), struct.calcsize(self.format)
        if channel.setup != self.setup:
            raise Error("the scenario's file has changed since the environment was made: make a new one")
        for at in range(0, len(self.orders), size):
            channel.exchange(bytes(self.orders[at : at + size]), self.layout.itemsize)
        self.channel = channel
        return channel

    def result(self) -> dict[str, Any]:
        """The episode's so far, as `sim --json` has it."""
        self.torn = True
        result: dict[str, Any] = json.loads(self.connect().line(struct.pack(self.format, RESULT, *[0] * self.users)))
        self.torn = False
        return result

    def disconnect(self) -> None:
        self.torn = True
        channel, self.channel = self.channel, None
        if channel is not None:
            channel.close()

    def close(self) -> None:
        self.closed = True
        self.disconnect()


def start(options: Options) -> Channel:
    if options.slots < 1:
        raise ValueError("an episode needs at least one slot")
    return Channel(options)


def layout_of(setup: Setup, options: Options) -> np.dtype[np.void]:
    """That of a reply."""
    users, bands = (len(setup["users"]),), (len(setup["bands"]),)
    views = (users[0] if options.per_user else 1, view_size(setup, options.per_user))
    counts = [(f"reported {name}", "<i8", users) for name in REPORTED if options.reports]
    power = [("reported power_db", "<f4", users)] if options.reports else []
    return np.dtype(
        [
            ("slot", "<i8", ()),
            *[(name, "<i8", users) for name in COUNTS],
            ("flow_delivered", "<i8", (len(setup.get("flows", [])),)),
            *counts,
            ("views", "<f4", views),
            ("power_db", "<f4", users),
            *power,
            ("primary_on", "?", bands),
            ("primary_hit", "?", bands),
        ]
    )
