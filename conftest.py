import os
import shutil

import pytest


@pytest.fixture(scope="session")
def needs():
    """Skip a test that lacks something, or fail it in CI."""

    def check(present, what):
        if not present:
            (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(f"needs {what}")
        return present

    return check


@pytest.fixture(scope="session")
def tool(needs):
    return lambda name, package: needs(shutil.which(name), f"Debian's {package}")
