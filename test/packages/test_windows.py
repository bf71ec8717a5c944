"""The Windows build under Wine, beside the Linux build. Wine 8 refuses Go's UDP sockets, so nothing runs in real time."""

import json
import os
import shutil
import subprocess
from pathlib import Path

import pytest

from crnode.program import PATH

NETWORK = """slot = { duration = "10ms", sensing = "1ms", packet_bits = 512 }
band = [{ name = "b", occupancy = { file = 'daten\\belegt.txt', threshold_db = -80 } }]
user = [{ name = "s", arrival_rate = 0.3, success = 1 }]
"""


@pytest.fixture(scope="module")
def windows(built, tool, tmp_path_factory):
    wine, compiler = tool("wine", "wine64"), tool("x86_64-w64-mingw32-gcc", "gcc-mingw-w64-x86-64-win32")
    home = tmp_path_factory.mktemp("wine")
    shutil.unpack_archive(built("*_windows_amd64.zip")[0], home)
    (program,) = home.glob("*/cr-node.exe")
    environment = os.environ | {"WINEPREFIX": str(home / "prefix"), "WINEDEBUG": "-all", "LC_ALL": "C.UTF-8"}
    subprocess.run([wine, "wineboot", "--init"], env=environment, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    library = home / "prefix/drive_c/windows/system32/bcryptprimitives.dll"
    subprocess.run(
        [compiler, "-shared", "-o", library, Path(__file__).with_name("testdata") / "bcryptprimitives.c"], check=True
    )

    def run(folder, *words, status=0):
        # Wine's server would hold a pipe open.
        with open(home / "out", "w+") as out, open(home / "errors", "w+") as errors:
            done = subprocess.run(
                [wine, program, *words], cwd=folder, env=environment, stdout=out, stderr=errors, timeout=120
            )
        assert done.returncode == status, (home / "errors").read_text()
        return (home / ("errors" if status else "out")).read_text()

    yield run
    subprocess.run([tool("wineserver", "wine"), "--kill"], env=environment)


def linux(folder, *words):
    return subprocess.run([PATH, *words], cwd=folder, capture_output=True, text=True, check=True).stdout


def figures(text):
    return {key: value for key, value in json.loads(text).items() if key != "solve_seconds"}


@pytest.mark.parametrize(
    "command",
    ["plan town", "plan relays", "sim four-users", "sim town --slots=2000", "sim ism-868 --radio=iq --slots=100"],
)
def test_the_figures_are_those_of_linux(windows, tmp_path, command):
    words = [*command.split(), "--json"]
    assert figures(windows(tmp_path, *words)) == figures(linux(tmp_path, *words))


def test_a_record_in_a_folder_with_spaces_and_umlauts_is_sensed_reported_and_replayed(windows, tmp_path):
    folder = r"Meine Läufe\erster"
    windows(tmp_path, "sim", "ism-868", "--radio=iq", "--slots=50", "--iq", "--out", folder)
    flags = ["--tau=1ms", "--frequency=868.1MHz", "--bandwidth=100kHz"]
    windows_says = windows(tmp_path, "sense", folder + r"\air-1.sigmf-meta", *flags, "--plot", folder + r"\band.png")
    assert windows_says == linux(tmp_path, "sense", "Meine Läufe/erster/air-1.sigmf-meta", *flags)
    windows(tmp_path, "report", "Z:" + str(tmp_path).replace("/", "\\") + "\\" + folder)
    assert "data:image/svg" in (tmp_path / "Meine Läufe/erster/report.html").read_text()
    assert (tmp_path / "Meine Läufe/erster/band.png").read_bytes().startswith(b"\x89PNG")
    linux(tmp_path, "replay", "Meine Läufe/erster")
    assert "choose another" in windows(tmp_path, "sim", "two-users", "--out", folder, status=2)


def test_a_scenario_finds_its_files_and_its_record_moves_between_the_systems(windows, tmp_path):
    (tmp_path / "netz/daten").mkdir(parents=True)
    (tmp_path / "netz/daten/belegt.txt").write_text("-60\n-100\n-100\n-100\n", newline="\r\n")
    (tmp_path / "netz/lab.toml").write_text(NETWORK, encoding="utf-8-sig", newline="\r\n")
    result = json.loads(windows(tmp_path, "sim", r"netz\lab.toml", "--slots=400", "--out=there", "--json"))
    assert result["bands"][0]["idle_fraction"] == 0.75
    linux(tmp_path, "replay", "there")
    linux(tmp_path, "sim", "relays", "--slots=400", "--out=here")
    windows(tmp_path, "replay", "here")


def test_a_policys_command_may_have_quotes(windows, tmp_path):
    (tmp_path / "my policy").mkdir()
    answers = ['{"ready":true}', *(json.dumps({"slot": slot, "bands": [1, -1]}) for slot in range(5))]
    # Each answer waits for its question.
    script = "@echo off\n" + "".join(f"set /p question=\necho {answer}\n" for answer in answers)
    (tmp_path / "my policy/first.bat").write_text(script, newline="\r\n")
    ran = windows(
        tmp_path, "sim", "two-users", "--slots=5", "--json", "--policy-command", r'"my policy\first.bat" "an argument"'
    )
    assert [user["sent"] > 0 for user in json.loads(ran)["users"]] == [True, False]


def test_the_labs_are_the_same(windows, tmp_path):
    def files(folder):
        return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}

    windows(tmp_path, "labs", "there", "--variant=7")
    linux(tmp_path, "labs", "here", "--variant=7")
    assert files(tmp_path / "there") == files(tmp_path / "here")
