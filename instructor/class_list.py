"""A class list, as a spreadsheet or an editor saves it."""

import csv
import re
import sys
from pathlib import Path
from typing import NamedTuple

LAST_VARIANT = 999
SEPARATORS = ",;\t"
# The first row with one of these is the header. What stands above it is a title.
HEADINGS = {"name", "student", "variant", "id", "student id", "email", "first name", "last name", "surname"}


class Student(NamedTuple):
    name: str
    variant: int


def lines_of(path: Path) -> list[str]:
    text = path.read_text(encoding="utf-8-sig", errors="replace")
    if "\N{REPLACEMENT CHARACTER}" in text or "\0" in text:
        raise ValueError('it is not a text in UTF-8: save it as "CSV UTF-8"')
    return text.splitlines(keepends=True)


def is_header(line: str) -> bool:
    return any(cell.strip().strip('"').lower() in HEADINGS for cell in re.split(f"[{SEPARATORS}]", line))


def read(path: Path) -> list[Student]:
    """A student's name is all of the row but its variant. Without a column for that, the variants count up from 1."""
    lines = lines_of(path)
    header = next((number for number, line in enumerate(lines) if is_header(line)), None)
    start = header or 0
    if any(re.search(r"\w", line) for line in lines[:start]):
        print(f"{path}: line {start + 1} is taken for the header, and what stands above it is left out", file=sys.stderr)
    first = next((line for line in lines[start:] if line.strip()), "")
    reader = csv.reader(lines[start:], delimiter=max(SEPARATORS, key=first.count), skipinitialspace=True, strict=True)
    rows = [(start + reader.line_num, cells) for row in reader if any(cells := [" ".join(cell.split()) for cell in row])]
    head = [] if header is None else [cell.lower() for cell in rows.pop(0)[1]]
    column = head.index("variant") if "variant" in head else None
    students: dict[int, Student] = {}
    for number, (line, cells) in enumerate(rows, 1):
        given = str(number) if column is None else "".join(cells[column : column + 1])
        name = " ".join(cell for i, cell in enumerate(cells) if cell and i != column)
        if not given.isdecimal() or int(given) > LAST_VARIANT:
            raise ValueError(f"line {line}: a variant is a whole number from 0 to {LAST_VARIANT}, not {given!r}")
        if int(given) in students:
            raise ValueError(f"line {line}: {students[int(given)].name} has variant {given} already")
        students[int(given)] = Student(name, int(given))
    if not students:
        raise ValueError("it names no student")
    return list(students.values())
