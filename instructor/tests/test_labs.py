"""The tutorial and the labs, as a student gets them from the installed package."""

import csv
import os
import re
import subprocess
import sys
from pathlib import Path

import answer_key
import nbformat
import pytest
from nbclient import NotebookClient

from answers import LABS

BIN = Path(sys.executable).parent
VARIANT = 17
DONE, BAD_INPUT, OVERLOADED = 0, 2, 3
# This has IPython's commands report their statuses as the shells' scripts below do.
TELL_STATUS = """
def system(command, run=get_ipython().system):
    run(command)
    print(f"[status {get_ipython().user_ns['_exit_code']}]")
get_ipython().system = system
"""


@pytest.fixture(scope="module")
def key():
    return answer_key.key_of(VARIANT)


def commands_of(page):
    """Those that need neither a device nor a browser, each with the statuses that it may end with."""
    for refused, block in re.findall(r"(?ms)^```sh( refused)?\n(.*?)^```$", page.read_text()):
        for line in block.splitlines():
            if "--slots 0 " not in line:
                yield line, {BAD_INPUT} if refused else {DONE, OVERLOADED} if line.startswith("cr-node plan") else {DONE}


def in_shell(shell, page):
    script = "".join(f'{line}\necho "[status $?]"\n' for line, _ in commands_of(page))
    environment = {"PATH": f"{BIN}:{os.defpath}", "HOME": str(page.parent)}
    output = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    return subprocess.run([shell, "-c", script], cwd=page.parent, env=environment, timeout=300, **output).stdout


def in_notebook(page):
    notebook = nbformat.read(page.with_suffix(".ipynb"), as_version=4)
    nbformat.validate(notebook)
    notebook.cells.insert(0, nbformat.v4.new_code_cell(TELL_STATUS))
    # The notebook must find cr-node by itself.
    environment = {"PATH": os.defpath, "HOME": str(page.parent)}
    NotebookClient(notebook, timeout=300, resources={"metadata": {"path": page.parent}}).execute(env=environment)
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    shown = sum("image/svg+xml" in output.get("data", {}) for output in outputs)
    assert shown == sum("--plot" in line for line, _ in commands_of(page))
    return "".join(output.get("text", "") for output in outputs)


@pytest.mark.parametrize("way", ["bash", "zsh", "notebook"])
@pytest.mark.parametrize("lesson", ["tutorial", *LABS])
def test_a_lesson_runs_and_prints_what_its_key_says(lesson, way, key, tool, tmp_path):
    subprocess.run([BIN / "cr-node", "labs", tmp_path / "my labs", f"--variant={VARIANT}"], check=True)
    page = tmp_path / "my labs" / lesson / f"{lesson}.md"
    printed = in_notebook(page) if way == "notebook" else in_shell(tool(way, way), page)
    statuses = map(int, re.findall(r"\[status (\d+)\]", printed))
    for (line, allowed), status in zip(commands_of(page), statuses, strict=True):
        assert status in allowed, f"{line}\n{printed}"
    for figure in key.sheets[lesson].on_screen if lesson in LABS else []:
        assert re.search(rf"(?<![\d.]){re.escape(figure)}(?!\d)", printed), f"{figure}\n{printed}"


def test_each_question_has_an_answer(key, tmp_path):
    subprocess.run([BIN / "cr-node", "labs", tmp_path], check=True)
    assert {folder.name for folder in tmp_path.glob("[0-9]*")} == LABS.keys()
    for lab, answers in zip(LABS, key.text.split("## Lab ")[1:], strict=True):
        asked = re.findall(r"\*\*Question (\d+)\.", (tmp_path / lab / f"{lab}.md").read_text())
        assert re.findall(r"\*\*(\d+)\.\*\*", answers) == asked


def test_each_lesson_holds_for_a_class_of_forty_and_no_two_have_the_same_figures(tmp_path):
    """The key itself fails if a lesson does not hold, or if cr-node and the textbook differ."""
    (tmp_path / "class.txt").write_text("".join(f"student {number}\n" for number in range(1, 41)))
    subprocess.run([sys.executable, answer_key.__file__, "class.txt", "keys"], cwd=tmp_path, check=True)
    with open(tmp_path / "keys/figures.csv", encoding="utf-8-sig", newline="") as table:
        rows = list(csv.DictReader(table))
    assert len(list(tmp_path.glob("keys/*.md"))) == len(rows) == 40
    for lab in LABS:
        assert len({tuple(value for name, value in row.items() if name.startswith(lab)) for row in rows}) == 40, lab
