"""The program cr-node, which the package carries."""

from collections.abc import Mapping
from pathlib import Path

import _crnode_command
from _crnode_command import main as main

from crnode.scenario import Settings, Source, set_flags

PATH = Path(_crnode_command.PATH)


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
