"""One process of `cr-node env`, which runs one episode after another. internal/hub/agent/trainer.go has its channel."""

import contextlib
import io
import json
import struct
import subprocess
import tempfile
import weakref
from collections.abc import Sequence
from typing import IO, NamedTuple

import numpy as np

from crnode.network import Setup, Vector, view_size, wrong_actions
from crnode.program import Error, Scenario, Settings, command, failure

DEFAULT_SLOTS = 1000
STEP, RESET = 0, 1
FLOAT = np.dtype("<f4")


class Options(NamedTuple):
    scenario: Scenario
    slots: int
    delay: int | None
    radio: str | None
    settings: Settings | None


class Simulator:
    """After each reset and step, slot is the one to decide, and rewards are each user's packets since the last."""

    def __init__(self, options: Options, per_user: bool) -> None:
        if options.slots < 1:
            raise ValueError("an episode needs at least one slot")
        self.slots, self.slot = options.slots, -1
        self.rewards: list[int] = []
        self.stderr = tempfile.TemporaryFile()
        flags = {"observation-delay": options.delay, "radio": options.radio, "view": "users" if per_user else "scheduler"}
        words, pipe = command("env", options.scenario, options.settings, flags), subprocess.PIPE
        # In a session of its own, a Ctrl-C at a prompt does not end it. It ends when its input does.
        process = subprocess.Popen(words, stdin=pipe, stdout=pipe, stderr=self.stderr, start_new_session=True)
        assert process.stdin is not None and isinstance(process.stdout, io.BufferedReader)
        self.input, self.output = process.stdin, process.stdout
        self.close = weakref.finalize(self, end, process, self.stderr)
        line = self.output.readline()
        if not line:
            raise self.failure()
        self.setup: Setup = json.loads(line)["setup"]
        self.users, self.bands = len(self.setup["users"]), len(self.setup["bands"])
        self.words = struct.Struct(f"<{1 + self.users}Q")
        views = self.users if per_user else 1
        self.reply_size = self.words.size + FLOAT.itemsize * views * view_size(self.setup, per_user)

    def reset(self, seed: int | None, rng: np.random.Generator) -> Vector:
        """Begin an episode. With a seed it meets the same chance as `sim --seed` does."""
        seed = int(rng.integers(1 << 62)) if seed is None else seed % (1 << 64)
        return self.exchange(self.words.pack(RESET, *[seed] * self.users))

    def step(self, actions: Sequence[int]) -> Vector:
        if self.slot < 0:
            raise Error("call reset before step")
        try:
            order = self.words.pack(STEP, *actions)
        except struct.error:
            raise wrong_actions(actions, self.setup) from None
        if max(actions) > self.bands:
            raise wrong_actions(actions, self.setup)
        return self.exchange(order)

    def exchange(self, order: bytes) -> Vector:
        """Return the views, one after the other."""
        reply = bytearray(self.reply_size)
        try:
            self.input.write(order)
            self.input.flush()
            size = self.output.readinto(reply)
        except BrokenPipeError:
            size = 0
        except ValueError:
            raise Error("the environment is closed") from None
        if size < self.reply_size:
            raise self.failure()
        self.slot, *self.rewards = self.words.unpack_from(reply)
        return np.frombuffer(reply, FLOAT, -1, self.words.size)

    def failure(self) -> Error:
        self.stderr.seek(0)
        error = failure(self.stderr.read().decode(errors="replace"))
        self.close()
        return error


def end(process: subprocess.Popen[bytes], stderr: IO[bytes]) -> None:
    # A forked worker may hold the input open too, so closing it is not enough.
    process.kill()
    with contextlib.suppress(BrokenPipeError), stderr, process:
        pass
