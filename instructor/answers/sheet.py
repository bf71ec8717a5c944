"""One lab of one student: its files, cr-node's results for them, and the figures that the key quotes."""

import csv
import json
import subprocess
import tomllib
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import crnode
from crnode.commands import OVERLOADED
from crnode.program import PATH

Json = dict[str, Any]


class Disagreement(Exception):
    """A lesson does not hold in a variant, or the theory and the program differ."""


@dataclass
class Sheet:
    folder: Path
    # The figures to mark by, and the texts of those that the lab's own commands print.
    figures: dict[str, str] = field(default_factory=dict)
    on_screen: list[str] = field(default_factory=list)

    def scenario(self, name: str) -> Json:
        return tomllib.loads((self.folder / name).read_text(encoding="utf-8"))

    def run(self, *words: str) -> str:
        done = subprocess.run([PATH, *words], cwd=self.folder, capture_output=True, encoding="utf-8", check=False)
        if done.returncode not in (0, OVERLOADED):
            raise crnode.Error(done.stderr)
        return done.stdout

    def json(self, *words: str) -> Json:
        result: Json = json.loads(self.run(*words, "--json"))
        return result

    def plan(self, name: str, *settings: str) -> Json:
        return self.json("plan", name, *(f"--set={setting}" for setting in settings))

    def sweep(self, *words: str, metric: str, kind: str) -> dict[tuple[str, ...], float]:
        """The means, by the values of the keys that vary."""
        self.run("sweep", *words, f"--metric={metric}", "--csv=sweep.csv")
        with open(self.folder / "sweep.csv", encoding="utf-8", newline="") as file:
            head, *rows = csv.reader(file)
        keys = head.index("kind")
        return {tuple(row[:keys]): float(row[keys + 3]) for row in rows if (row[keys], row[keys + 2]) == (kind, metric)}

    def figure(self, name: str, value: float, digits: int = 3) -> str:
        self.figures[name] = f"{value:.{digits}f}"
        return self.figures[name]

    def printed(self, name: str, value: float, digits: int = 4) -> str:
        """A figure that the student sees on the screen, in just these digits."""
        self.on_screen.append(self.figure(name, value, digits))
        return self.on_screen[-1]

    def holds(self, condition: bool, lesson: str) -> None:
        if not condition:
            raise Disagreement(f"lab {self.folder.name}: it is not so that {lesson}")

    def agree(self, by_hand: float, by_program: float, what: str, within: float = 1e-6) -> None:
        self.holds(abs(by_hand - by_program) <= within, f"{what} is {by_hand:.6g}: cr-node has {by_program:.6g}")
