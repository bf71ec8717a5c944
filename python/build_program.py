"""Put cr-node into the wheel, and tag that for the program's system.

The program is built from the checkout that this folder is in, for GOOS and GOARCH if those are set. scripts/package gives
one that it has built already, as CR_NODE_PROGRAM, and the release's number as CR_NODE_VERSION.
"""

import os
import re
import shutil
import subprocess
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface
from hatchling.builders.wheel import WheelBuilderConfig
from hatchling.metadata.plugin.interface import MetadataHookInterface

# On Linux the program needs only glibc's loader and dlopen. Go itself needs macOS 12.
PLATFORMS = {
    "linux/amd64": "manylinux_2_17_x86_64",
    "linux/arm64": "manylinux_2_17_aarch64",
    "linux/arm": "linux_armv6l.linux_armv7l",
    "darwin/amd64": "macosx_12_0_x86_64",
    "darwin/arm64": "macosx_12_0_arm64",
    "windows/amd64": "win_amd64",
    "windows/arm64": "win_arm64",
}


class Version(MetadataHookInterface):
    def update(self, metadata: dict[str, Any]) -> None:
        """What Python's versions have no place for, as in 1.2.0~lab, becomes a local label."""
        public, label = re.findall(r"([\d.]*\d(?:(?:a|b|rc)\d+)?)(.*)", os.environ.get("CR_NODE_VERSION", "1.0"))[0]
        metadata["version"] = "+".join(filter(None, [public, ".".join(re.findall(r"[0-9A-Za-z]+", label))]))


class BuildProgram(BuildHookInterface[WheelBuilderConfig]):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        self.checkout = Path(self.root).resolve().parent
        if not (self.checkout / "go.mod").exists():
            raise RuntimeError("crnode is built from a whole clone of cr-node: run `pip install ./python` there")
        target = "/".join(self.go("env", "GOOS", "GOARCH").split())
        if target not in PLATFORMS:
            raise RuntimeError(f"there is no wheel for {target}, only for {', '.join(PLATFORMS)}")
        name = "cr-node.exe" if target.startswith("windows/") else "cr-node"
        if version == "editable":
            # That has no wheel to carry it in.
            self.build(Path(self.root, "src", "crnode", "bin", name), target)
        elif built := os.environ.get("CR_NODE_PROGRAM"):
            build_data["force_include"] |= {
                built: f"crnode/bin/{name}",
                str(Path(built).with_name("licences")): "crnode/licences",
            }
        else:
            # This lasts for as long as the hook does.
            self.scratch = tempfile.TemporaryDirectory()
            build_data["force_include"][str(self.build(Path(self.scratch.name, name), target))] = f"crnode/bin/{name}"
        build_data["pure_python"], build_data["tag"] = False, f"py3-none-{PLATFORMS[target]}"

    def build(self, program: Path, target: str) -> Path:
        # Go would name the loader of ARM systems without hardware floating point.
        loader = ["-ldflags=-I=/lib/ld-linux-armhf.so.3"] if target == "linux/arm" else []
        self.go("build", "-trimpath", *loader, "-o", str(program), "./cmd/cr-node")
        return program

    def go(self, *words: str) -> str:
        go = shutil.which("go")
        if go is None:
            raise RuntimeError("building crnode needs Go on the PATH; its wheel does not")
        environment = {"GOARM": "6", **os.environ, "CGO_ENABLED": "0"}
        return subprocess.check_output([go, *words], cwd=self.checkout, env=environment, text=True)
