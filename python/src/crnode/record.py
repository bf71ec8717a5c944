"""A run's record as pandas frames."""

import io
import json
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from crnode.program import Error

VERSION = 2
# A spreadsheet would run a cell that begins with one of these, so the record puts a quote before it.
FORMULA_MARKS = ("=", "+", "-", "@", "\t", "\r")


@dataclass(frozen=True)
class Record:
    """The files of docs/records.md. slots has a row for each slot and user, and bands for each slot and band."""

    run: dict[str, Any]
    summary: dict[str, Any]
    plans: list[dict[str, Any]]
    slots: pd.DataFrame
    bands: pd.DataFrame

    @property
    def users(self) -> pd.DataFrame:
        """The summary's figures, with a row for each user."""
        return pd.json_normalize(self.summary["users"]).set_index("name")

    @property
    def flows(self) -> pd.DataFrame:
        """The summary's figures from end to end, with a row for each flow."""
        flows = self.summary.get("flows")
        return pd.json_normalize(flows).set_index("name") if flows else pd.DataFrame()


def read_record(folder: str | os.PathLike[str]) -> Record:
    """Read what --out wrote, also of a run that crashed or is still going."""
    path = Path(folder)
    if not (path / "run.json").is_file():
        raise Error(f"{path} is not a run's record: it has no run.json")
    run = json.loads((path / "run.json").read_bytes())
    if run["record_version"] > VERSION:
        raise Error(f"{path} has version {run['record_version']}, and this crnode reads up to {VERSION}: update it")
    names = {"user": run["users"], "band": run["bands"]}
    return Record(
        run=run,
        summary=json.loads((path / "summary.json").read_bytes()),
        plans=[json.loads(line) for line in whole_lines(path / "plans.jsonl").splitlines()],
        slots=read_table(path / "slots.csv", names, {"turn": "category", "miss": "category", "fate": "category"}),
        bands=read_table(path / "bands.csv", names, {"primary": "Int64", "senders": "Int64"}),
    )


def whole_lines(path: Path) -> bytes:
    text = path.read_bytes()
    return text[: text.rfind(b"\n") + 1]


def read_table(path: Path, names: dict[str, list[str]], types: dict[str, str]) -> pd.DataFrame:
    # Only an empty cell is missing, since a band may be called NA.
    as_text = dict.fromkeys(names, "str")
    table = pd.read_csv(io.BytesIO(whole_lines(path)), dtype=as_text | types, keep_default_na=False, na_values=[""])
    for column, known in names.items():
        if column in table:
            quoted = {f"'{name}": name for name in known if name.startswith(FORMULA_MARKS)}
            table[column] = pd.Categorical(table[column].replace(quoted), categories=known)
    return table
