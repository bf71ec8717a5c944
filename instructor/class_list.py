"""A class list, as a spreadsheet or an editor saves it."""

import codecs
import csv
import io
from pathlib import Path
from typing import NamedTuple

LAST_VARIANT = 999
# A first row with one of these is taken for a header.
HEADINGS = {"name", "student", "variant", "id", "student id", "email", "first name", "last name", "surname"}


class Student(NamedTuple):
    name: str
    variant: int


def text_of(data: bytes) -> str:
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16")
    if b"\0" in data:
        raise ValueError("it is not a text: save it as CSV")
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError:
        return data.decode("cp1252", errors="replace")


def read(path: Path) -> list[Student]:
    """A student's name is all of the row but its variant. Without a column for that, the variants count up from 1."""
    text = text_of(path.read_bytes()).lstrip()
    if text.startswith("sep="):
        text = text[len("sep=;") :].lstrip()
    first = "".join(text.splitlines()[:1])
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=max(",;\t", key=first.count), strict=True)
    rows = [(reader.line_num, cells) for row in reader if any(cells := [" ".join(cell.split()) for cell in row])]
    head = [cell.lower() for cell in rows[0][1]] if rows else []
    if HEADINGS.intersection(head):
        rows = rows[1:]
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
