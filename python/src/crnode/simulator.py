"""One process of `cr-node env`, which runs one episode after another."""

import contextlib
import json
import subprocess
import tempfile
import weakref
from collections.abc import Sequence
from typing import IO

import numpy as np

from crnode.lines import Question, Setup, answer
from crnode.program import Error, Scenario, Settings, command, failure

DEFAULT_SLOTS = 1000

# json.loads would first work out each line's encoding.
decode = json.JSONDecoder().raw_decode


class Simulator:
    def __init__(self, scenario: Scenario, slots: int, delay: int | None, radio: str | None, settings: Settings | None):
        if slots < 1:
            raise ValueError("an episode needs at least one slot")
        self.slots = slots
        self.slot: int | None = None
        self.stderr = tempfile.TemporaryFile()
        words = command("env", scenario, settings, {"observation-delay": delay, "radio": radio})
        # In a session of its own, a Ctrl-C at a prompt does not end it. It ends when its input does.
        pipe = subprocess.PIPE
        process = subprocess.Popen(words, stdin=pipe, stdout=pipe, stderr=self.stderr, start_new_session=True)
        assert process.stdin is not None and process.stdout is not None
        self.input, self.output = process.stdin, process.stdout
        self.close = weakref.finalize(self, end, process, self.stderr)
        self.setup: Setup = json.loads(self.exchange(b""))["setup"]

    def reset(self, seed: int | None, rng: np.random.Generator) -> Question:
        """Begin an episode. With a seed it meets the same chance as `sim --seed` does."""
        return self.ask(b'{"reset":%d}\n' % (rng.integers(1 << 62) if seed is None else seed % (1 << 64)))

    def step(self, actions: Sequence[int]) -> Question:
        if self.slot is None:
            raise Error("call reset before step")
        return self.ask(answer(self.slot, actions, self.setup))

    def ask(self, line: bytes) -> Question:
        question: Question = decode(self.exchange(line))[0]
        self.slot = question["slot"]
        return question

    def exchange(self, line: bytes) -> str:
        if not self.close.alive:
            raise Error("the environment is closed")
        try:
            self.input.write(line)
            self.input.flush()
            reply = self.output.readline()
        except BrokenPipeError:
            reply = b""
        if not reply:
            self.stderr.seek(0)
            error = failure(self.stderr.read().decode(errors="replace"))
            self.close()
            raise error
        return reply.decode()


def end(process: subprocess.Popen[bytes], stderr: IO[bytes]) -> None:
    # A forked worker may hold the input open too, so closing it is not enough.
    process.kill()
    with contextlib.suppress(BrokenPipeError), stderr, process:
        pass
