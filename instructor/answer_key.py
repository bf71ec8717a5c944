"""Write the answer key for a class: a page for each student, and a table of everybody's figures."""

import argparse
import csv
import re
import subprocess
import tempfile
import textwrap
from pathlib import Path
from typing import NamedTuple

import joblib

import class_list
from answers import LABS
from answers.sheet import Disagreement, Sheet
from crnode.program import PATH
from crnode.record import FORMULA_MARKS


class Key(NamedTuple):
    """One variant's."""

    text: str
    sheets: dict[str, Sheet]


def key_of(variant: int) -> Key:
    paragraphs, sheets = [], {}
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run([PATH, "labs", folder, f"--variant={variant}"], check=True, capture_output=True)
        for lab, answers in LABS.items():
            sheets[lab] = sheet = Sheet(Path(folder, lab))
            paragraphs.append("#" + (sheet.folder / f"{lab}.md").read_text(encoding="utf-8").splitlines()[0])
            try:
                texts = answers(sheet)
            except Disagreement as error:
                raise Disagreement(f"variant {variant}, {error}; give that student another variant") from None
            paragraphs += [textwrap.fill(f"**{i}.** " + " ".join(text.split()), 120) for i, text in enumerate(texts, 1)]
    return Key("\n\n".join(paragraphs), sheets)


def write(students: list[class_list.Student], out: Path) -> None:
    keys: list[Key] = joblib.Parallel(-1)(joblib.delayed(key_of)(student.variant) for student in students)
    out.mkdir(parents=True, exist_ok=True)
    rows = []
    for (name, variant), key in zip(students, keys, strict=True):
        file = "-".join([f"{variant:03}", *re.findall(r"\w+", name[:60])]) + ".md"
        (out / file).write_text(f"# Answers for {name}, variant {variant}\n\n{key.text}\n", encoding="utf-8")
        figures = {f"{lab}: {what}": value for lab, sheet in key.sheets.items() for what, value in sheet.figures.items()}
        rows.append({"name": f"'{name}" if name.startswith(FORMULA_MARKS) else name, "variant": str(variant)} | figures)
    # The byte-order mark tells a spreadsheet the encoding.
    with open(out / "figures.csv", "w", encoding="utf-8-sig", newline="") as table:
        writer = csv.DictWriter(table, list(rows[0]))
        writer.writeheader()
        writer.writerows(rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("students", type=Path, help="a text or CSV file with a row for each, and perhaps a column 'variant'")
    parser.add_argument("out", type=Path, help="a new or empty folder")
    arguments = parser.parse_args()
    if arguments.out.exists() and (not arguments.out.is_dir() or any(arguments.out.iterdir())):
        parser.error(f"{arguments.out} is not an empty folder, and nothing is overwritten: choose another")
    try:
        students = class_list.read(arguments.students)
    except (OSError, ValueError, csv.Error) as error:
        parser.error(f"{arguments.students}: {error}")
    try:
        write(students, arguments.out)
    except (OSError, Disagreement) as error:
        raise SystemExit(str(error)) from None
    print(f"wrote {len(students)} keys; {arguments.out / 'figures.csv'} has each student's variant")


if __name__ == "__main__":
    main()
