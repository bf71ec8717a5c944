import json
import re
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

DOCS = Path(__file__).parents[2] / "docs"


def test_each_pages_snippets_run_in_their_order(tmp_path):
    pages = {page: re.findall(r"(?ms)^```python\n(.*?)^```$", page.read_text()) for page in DOCS.glob("*.md")}
    assert pages[DOCS / "python.md"]
    for snippets in filter(None, pages.values()):
        subprocess.run([sys.executable, "-W", "error", "-c", "\n".join(snippets)], cwd=tmp_path, check=True)


def test_the_notebook_draws_an_agent_that_spares_the_primary(tmp_path):
    notebook = nbformat.read(DOCS / "agent.ipynb", as_version=4)
    notebook.cells.append(nbformat.v4.new_code_cell("print(means.to_json())"))
    NotebookClient(notebook, resources={"metadata": {"path": tmp_path}}).execute()
    assert any("image/png" in output.get("data", {}) for cell in notebook.cells for output in cell.get("outputs", []))
    means = json.loads(notebook.cells[-1].outputs[0].text)
    assert means["throughput"] == pytest.approx(dict.fromkeys(["agent", "lp", "maxweight", "myopic"], 0.6), abs=0.01)
    harm = means["primary_collision_probability"]
    # It meets only the first slot of a spell, which is 0.15 of them, and then hits 0.27 of the packets.
    assert harm.pop("agent") < 0.15 * 0.27 < min(harm.values())
