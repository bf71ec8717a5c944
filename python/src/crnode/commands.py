"""The commands plan and sim, as functions that return their JSON."""

import json
import os
import subprocess
import warnings
from typing import Any

from crnode.program import Scenario, Settings, command, failure

# A plan that cannot carry its load is still an answer.
OVERLOADED = 3


def plan(
    scenario: Scenario,
    *,
    policy: str | None = None,
    radio: str | None = None,
    maximize: str | None = None,
    settings: Settings | None = None,
) -> dict[str, Any]:
    """Plan a file or a built-in example. settings are those of --set, like {"slot.sensing": "2ms"}."""
    flags = {"json": "true", "policy": policy, "radio": radio, "maximize": maximize}
    return answer_of(command("plan", scenario, settings, flags))


def sim(
    scenario: Scenario,
    *,
    slots: int | None = None,
    seed: int | None = None,
    policy: str | None = None,
    policy_command: str | None = None,
    delay: int | None = None,
    radio: str | None = None,
    out: str | os.PathLike[str] | None = None,
    settings: Settings | None = None,
) -> dict[str, Any]:
    """Simulate a scenario. delay is --observation-delay, and out a folder for read_record."""
    flags = {
        "json": "true",
        "slots": slots,
        "seed": seed,
        "policy": policy,
        "policy-command": policy_command,
        "observation-delay": delay,
        "radio": radio,
        "out": out and os.fspath(out),
    }
    return answer_of(command("sim", scenario, settings, flags))


def answer_of(words: list[str]) -> dict[str, Any]:
    done = subprocess.run(words, capture_output=True, encoding="utf-8", errors="replace", check=False)
    if done.returncode not in (0, OVERLOADED):
        raise failure(done.stderr)
    for line in done.stderr.splitlines():
        if line.startswith("warning: "):
            warnings.warn(line.removeprefix("warning: "), stacklevel=3)
    answer: dict[str, Any] = json.loads(done.stdout)
    return answer
