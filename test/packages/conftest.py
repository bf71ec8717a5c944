"""These tests take what scripts/package has built, from the folder that CR_NODE_DIST names."""

import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def built(needs):
    folder = Path(needs(os.environ.get("CR_NODE_DIST"), "the packages, in the folder CR_NODE_DIST"))
    return lambda pattern: needs(sorted(folder.glob(pattern)), f"{pattern} in {folder}")
