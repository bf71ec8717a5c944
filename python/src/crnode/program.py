"""The program cr-node, which the package carries."""

import os
import subprocess
import sys
from collections.abc import Mapping
from pathlib import Path

from crnode.scenario import Settings, Source, set_flags

PATH = Path(__file__).with_name("bin") / ("cr-node.exe" if os.name == "nt" else "cr-node")


class Error(RuntimeError):
    """What cr-node refused, or failed at, in its own words."""


def command(name: str, source: Source, settings: Settings | None, flags: Mapping[str, object]) -> list[str]:
    """The words of a command. Flags that are None are left out."""
    words = [str(PATH), name]
    words += [f"--{flag}={value}" for flag, value in flags.items() if value is not None]
    return [*words, *set_flags(settings), "--", source.argument]


def failure(stderr: str) -> Error:
    """The error in what the program printed, without the warnings before it."""
    _, marked, cause = stderr.partition("cr-node: ")
    return Error((cause if marked else stderr).strip() or "cr-node ended without a word")


def main() -> None:
    """Be the command cr-node."""
    if os.name == "nt":
        sys.exit(subprocess.call([PATH, *sys.argv[1:]]))
    os.execv(PATH, [str(PATH), *sys.argv[1:]])
