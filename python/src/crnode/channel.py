"""One process of `cr-node env`, which runs one episode after another. internal/hub/agent/trainer.go has its channel."""

import contextlib
import io
import json
import os
import subprocess
import tempfile
import weakref
from dataclasses import dataclass
from typing import IO

from crnode.network import Setup
from crnode.program import Error, command, failure
from crnode.scenario import Settings, Source

STEP, RESET, RESULT, END = range(4)
# A process may take so many seconds to finish its record.
PATIENCE = 10


@dataclass(frozen=True)
class Options:
    source: Source
    slots: int
    delay: int | None
    radio: str | None
    settings: Settings
    out: str | None
    per_user: bool
    reports: bool
    # Paths are relative to this, also in a process that is started later.
    folder: str


class Channel:
    """It belongs to the process that made it. A child of a fork must make its own."""

    def __init__(self, options: Options) -> None:
        self.source, self.owner = options.source, os.getpid()
        flags = {
            "observation-delay": options.delay,
            "radio": options.radio,
            "view": "users" if options.per_user else "scheduler",
            "reports": options.reports,
            "out": options.out,
            "slots": options.slots,
        }
        words, pipe = command("env", self.source, options.settings, flags), subprocess.PIPE
        folder = options.folder if os.path.isdir(options.folder) else None
        self.stderr = tempfile.TemporaryFile()
        # In a session of its own, a Ctrl-C at a prompt does not end it. It ends when its input does.
        process = subprocess.Popen(words, 0, stdin=pipe, stdout=pipe, stderr=self.stderr, cwd=folder, start_new_session=True)
        self.close = weakref.finalize(self, end, process, self.stderr, self.owner, options.out is not None)
        assert process.stdin is not None and isinstance(process.stdout, io.FileIO)
        self.input, self.output = process.stdin, process.stdout
        self.setup: Setup = json.loads(self.line(self.source.text and self.source.text + b"\0"))["setup"]

    def send(self, order: bytes) -> None:
        """If the program has ended, the reading that follows tells why."""
        try:
            while order:
                order = order[self.input.write(order) :]
        except OSError:
            pass

    def exchange(self, order: bytes, size: int) -> bytearray:
        self.send(order)
        reply = bytearray(self.output.read(size))
        while len(reply) < size:
            reply += self.more(size - len(reply))
        return reply

    def line(self, order: bytes) -> bytearray:
        self.send(order)
        reply = bytearray()
        while not reply.endswith(b"\n"):
            reply += self.more(1 << 16)
        return reply

    def more(self, most: int) -> bytes:
        if part := self.output.read(most):
            return part
        raise self.failure()

    def failure(self) -> Error:
        self.stderr.seek(0)
        error = failure(self.source.explain(self.stderr.read().decode(errors="replace")))
        self.close()
        return error


def end(process: subprocess.Popen[bytes], stderr: IO[bytes], owner: int, recording: bool) -> None:
    assert process.stdin is not None and process.stdout is not None
    if os.getpid() != owner:
        process.returncode = 0  # or it would be waited for
    elif recording:
        # A forked worker may hold the input open too, so closing it is not enough. This is as long as any order.
        with contextlib.suppress(OSError, subprocess.TimeoutExpired):
            process.communicate(END.to_bytes(8, "little") * (1 << 14), PATIENCE)
    process.kill()
    with stderr, process:
        pass
