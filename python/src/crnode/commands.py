"""The commands plan and sim, as functions that return their JSON."""

import json
import os
import subprocess
import warnings
from collections.abc import Mapping
from typing import Any

from crnode.program import command, failure
from crnode.scenario import Scenario, Settings, source_of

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
    """Plan a file, a built-in example or a dict. settings are those of --set, like {"slot.sensing": "2ms"}."""
    flags = {"json": "true", "policy": policy, "radio": radio, "maximize": maximize}
    return answer_of("plan", scenario, settings, flags)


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
    return answer_of("sim", scenario, settings, flags)


def answer_of(name: str, scenario: Scenario, settings: Settings | None, flags: Mapping[str, object]) -> dict[str, Any]:
    source = source_of(scenario)
    done = subprocess.run(command(name, source, settings, flags), input=source.text, capture_output=True, check=False)
    stderr = source.explain(done.stderr.decode(errors="replace"))
    if done.returncode not in (0, OVERLOADED):
        raise failure(stderr)
    for line in stderr.splitlines():
        if line.startswith("warning: "):
            warnings.warn(line.removeprefix("warning: "), stacklevel=3)
    answer: dict[str, Any] = json.loads(done.stdout)
    return answer
