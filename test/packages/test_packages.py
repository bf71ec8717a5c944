import json
import os
import platform
import shutil
import struct
import subprocess
import sys
import tarfile
import zipfile
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
HOST = {"x86_64": "amd64", "aarch64": "arm64"}.get(platform.machine())


def system_of(program):
    """What a program's own header says, in the words of a platform tag."""
    if program.startswith(b"\x7fELF"):
        return "linux", {62: "x86_64", 183: "aarch64", 40: "armv7l"}[struct.unpack_from("<H", program, 18)[0]]
    if program.startswith(b"MZ"):
        header = struct.unpack_from("<I", program, 0x3C)[0]
        return "win", {0x8664: "amd64"}[struct.unpack_from("<H", program, header + 4)[0]]
    assert program.startswith(b"\xcf\xfa\xed\xfe")
    return "macosx", {0x1000007: "x86_64", 0x100000C: "arm64"}[struct.unpack_from("<I", program, 4)[0]]


def contents(path):
    if path.suffix in (".whl", ".zip"):
        with zipfile.ZipFile(path) as archive:
            return {name: archive.read(name) for name in archive.namelist()}
    with tarfile.open(path) as archive:
        return {member.name: archive.extractfile(member).read() for member in archive if member.isfile()}


def runs_the_main_job(program, folder):
    done = subprocess.run([program, "run", "--slots=50", "--json"], cwd=folder, env={}, capture_output=True, check=True)
    assert sum(user["delivered"] for user in json.loads(done.stdout)["users"]) > 0


def test_each_archive_has_a_wheel_with_the_tag_of_its_program(built):
    wheels = built("*.whl")
    assert len(wheels) == len(built("*.tar.gz") + built("*.zip"))
    for wheel in wheels:
        files = contents(wheel)
        ((name, program),) = [item for item in files.items() if item[0].startswith("crnode/bin/")]
        system, processor = system_of(program)
        tag = wheel.stem.split("-")[-1]
        assert system in tag and tag.endswith(processor) and name.endswith(".exe") == (system == "win")
        assert any(name.startswith("crnode/licences/go/") for name in files)


def test_no_package_has_an_answer(built):
    answer = "Hall's theorem"
    assert answer in " ".join((ROOT / "instructor/answers/birkhoff.py").read_text().split())
    for path in built("*.whl") + built("*.tar.gz") + built("*.zip"):
        for name, data in contents(path).items():
            assert "answer" not in name and answer.encode() not in data, f"{path.name}: {name}"


def test_the_archive_runs_anywhere(built, tmp_path):
    shutil.unpack_archive(built(f"*_linux_{HOST}.tar.gz")[0], tmp_path)
    runs_the_main_job(*tmp_path.glob("*/cr-node"), tmp_path)


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_pip_puts_the_program_on_the_path(source, built, needs, tmp_path):
    environment = {"HOME": str(tmp_path)}
    if source == "wheel":
        target = built(f"*manylinux*{platform.machine()}.whl")[0]
    else:
        go = needs(shutil.which("go") or os.environ.get("CR_NODE_GO"), "Go")
        environment = os.environ | {"PATH": os.pathsep.join([os.path.dirname(go), os.environ["PATH"]])}
        target = f"git+{ROOT.as_uri()}#subdirectory=python"
    subprocess.run([sys.executable, "-m", "venv", tmp_path / "venv"], check=True)
    subprocess.run([tmp_path / "venv/bin/pip", "install", "--quiet", "--no-deps", target], env=environment, check=True)
    runs_the_main_job(tmp_path / "venv/bin/cr-node", tmp_path)
