"""Build cr-node from the checkout that this folder is in, and put it into the wheel."""

import os
import shutil
import subprocess
import sysconfig
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface
from hatchling.builders.wheel import WheelBuilderConfig


class BuildProgram(BuildHookInterface[WheelBuilderConfig]):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        checkout = Path(self.root).resolve().parent
        if not (checkout / "go.mod").exists():
            raise RuntimeError("crnode is built from a whole clone of cr-node: run `pip install ./python` there")
        go = shutil.which("go")
        if go is None:
            raise RuntimeError("building crnode needs Go on the PATH; the installed package does not")
        name = "cr-node.exe" if os.name == "nt" else "cr-node"
        # An editable install has no wheel to carry it in.
        folder = Path(self.root, "src", "crnode", "bin") if version == "editable" else Path(self.scratch())
        command = [go, "build", "-trimpath", "-o", str(folder / name), "./cmd/cr-node"]
        subprocess.run(command, cwd=checkout, env={**os.environ, "CGO_ENABLED": "0"}, check=True)
        if version != "editable":
            build_data["force_include"][str(folder / name)] = f"crnode/bin/{name}"
        build_data["pure_python"] = False
        build_data["tag"] = "py3-none-" + sysconfig.get_platform().replace("-", "_").replace(".", "_")

    def scratch(self) -> str:
        """A folder that lasts for as long as this hook does."""
        self._scratch = tempfile.TemporaryDirectory()
        return self._scratch.name
