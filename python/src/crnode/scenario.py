"""Scenarios and settings as Python values, and as the TOML that cr-node reads."""

import json
import numbers
import os
import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

# A file, a built-in example, or a dict with the file's keys.
Scenario = str | os.PathLike[str] | Mapping[str, object]
Settings = Mapping[str, object]


class Source(NamedTuple):
    """A scenario as cr-node takes it: by name, or as a text on standard input, with each line's place in the dict."""

    argument: str
    text: bytes = b""
    places: tuple[str, ...] = ()

    def explain(self, message: str) -> str:
        """Name the dict's items in the place of the text's lines, which the caller has never seen."""
        if not self.places:
            return message
        named = re.sub(r"\bstdin:(\d+)", lambda line: self.places[min(int(line[1]), len(self.places)) - 1], message)
        return re.sub(r"\bstdin:", "scenario:", named)


def source_of(scenario: Scenario) -> Source:
    if not isinstance(scenario, Mapping):
        name = os.fspath(scenario)
        return Source("./-" if name == "-" else name)
    if not scenario:
        raise ValueError("the scenario is an empty dict: it needs at least a slot, a band and a user")
    lines: list[tuple[str, str]] = []
    sections: list[tuple[str, str]] = []
    for key, value in items_of(scenario):
        place = f"scenario[{key!r}]"
        if isinstance(value, Mapping):
            sections += section(f"[{quoted(key)}]", value, place)
        elif isinstance(value, list | tuple) and value and all(isinstance(item, Mapping) for item in value):
            for i, item in enumerate(value):
                sections += section(f"[[{quoted(key)}]]", item, f"{place}[{i}]")
        else:
            lines.append((f"{quoted(key)} = {inline(value, place)}", place))
    lines += sections
    return Source("-", "".join(text + "\n" for text, _ in lines).encode(), tuple(place for _, place in lines))


def section(header: str, table: Mapping[str, object], place: str) -> list[tuple[str, str]]:
    keys = [(key, value, f"{place}[{key!r}]") for key, value in items_of(table)]
    return [(header, place)] + [(f"{quoted(key)} = {inline(value, at)}", at) for key, value, at in keys]


def items_of(table: Mapping[str, object]) -> list[tuple[str, object]]:
    """None stands for a key that is left out."""
    return [(str(key), value) for key, value in table.items() if value is not None]


def quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False).replace("\x7f", r"\u007f")


def inline(value: object, place: str) -> str:
    """A value on one line."""
    match value:
        case np.ndarray() | np.generic():
            return inline(value.tolist(), place)
        case bool():
            return str(value).lower()
        case numbers.Integral():
            return str(int(value))
        case numbers.Real():
            return repr(float(value))
        case str() | os.PathLike():
            return quoted(os.fspath(value))
        case Mapping():
            pairs = (f"{quoted(key)} = {inline(item, f'{place}[{key!r}]')}" for key, item in items_of(value))
            return "{" + ", ".join(pairs) + "}"
        case Sequence() if not isinstance(value, bytes):
            return "[" + ", ".join(inline(item, f"{place}[{i}]") for i, item in enumerate(value)) + "]"
    raise TypeError(f"{place} is {value!r}, and a scenario has only numbers, texts, bools, lists and dicts")


def set_flags(settings: Settings | None) -> list[str]:
    """A text goes as it is, so it may be a list or a table in TOML too."""
    return [
        f"--set={key}={os.fspath(value) if isinstance(value, str | os.PathLike) else inline(value, f'settings[{key!r}]')}"
        for key, value in (settings or {}).items()
    ]
