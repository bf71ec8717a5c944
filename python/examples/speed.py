"""Time the environment's steps beside a bare echo between two Python processes, over pipes and with as many bytes."""

import subprocess
import sys
import time
from collections.abc import Callable

import gymnasium
import numpy as np

import crnode  # noqa: F401

TURNS, STEPS = 10, 5000
ECHO = "import sys\nfor line in sys.stdin.buffer: sys.stdout.buffer.write(line); sys.stdout.buffer.flush()"


def rate(step: Callable[[], object]) -> float:
    start = time.perf_counter()
    for _ in range(STEPS):
        step()
    return STEPS / (time.perf_counter() - start)


def main() -> None:
    env, action = gymnasium.make("crnode/Scheduler-v0", scenario="four-users", slots=TURNS * STEPS + 1), np.arange(4)
    env.reset(seed=1)
    line = b"x" * env.step(action)[0].nbytes + b"\n"
    with env, subprocess.Popen([sys.executable, "-c", ECHO], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as peer:

        def echo() -> None:
            assert peer.stdin is not None and peer.stdout is not None
            peer.stdin.write(line)
            peer.stdin.flush()
            peer.stdout.readline()

        ours, bare = np.median([(rate(lambda: env.step(action)), rate(echo)) for _ in range(TURNS)], axis=0)
    print(f"{ours:.0f} steps a second, and {bare:.0f} echoes: {ours / bare:.2f} times")


if __name__ == "__main__":
    main()
