import subprocess
import sys
from pathlib import Path

import pytest
import sigmf

import crnode


def test_plan_gives_the_papers_figures_and_an_overload():
    assert crnode.plan("two-users")["headroom"] == pytest.approx(1.17, abs=0.005)
    assert crnode.plan("two-users", settings={"user.*.arrival_rate": 0.9})["stable"] is False
    with pytest.raises(crnode.Error, match="did you mean"):
        crnode.plan("two-users", settings={"slot.sensin": "1ms"})


def test_a_record_adds_up_to_its_result(tmp_path):
    names = {"user.s1.name": "=1+1", "user.s2.name": "007", "band.b1.name": "NA"}
    result = crnode.sim("two-users", slots=2000, out=tmp_path / "run", settings=names)
    with open(tmp_path / "run" / "slots.csv", "a") as crashed:
        crashed.write("2000,00")
    record = crnode.read_record(tmp_path / "run")
    delivered = record.slots.groupby("user", observed=True)["acked"].sum().to_dict()
    assert delivered == {user["name"]: user["delivered"] for user in result["users"]} == record.users["delivered"].to_dict()
    idle = 1 - record.bands[record.bands["band"] == "NA"]["primary"].mean()
    assert idle == pytest.approx(result["bands"][0]["idle_fraction"])
    assert len(record.slots) == 4000 and len(record.plans) == 1
    with pytest.raises(crnode.Error, match="no run.json"):
        crnode.read_record(tmp_path)


def test_the_official_package_validates_our_recordings(tmp_path):
    command, folder = Path(sys.executable).with_name("cr-node"), tmp_path / "run"
    subprocess.run([command, "sim", "ism-868", "--radio", "iq", "--slots", "20", "--out", folder, "--iq"], check=True)
    encoded = tmp_path / "burst.sigmf-meta"
    subprocess.run([command, "modem", "encode", folder / "run.json", encoded, "--sample-rate", "1M"], check=True)
    for path in (folder / "air-1.sigmf-meta", encoded):
        recording = sigmf.fromfile(str(path))
        recording.validate()
        assert len(recording.read_samples()) == path.with_suffix(".sigmf-data").stat().st_size // 8 > 0
    assert sigmf.fromfile(str(folder / "air-1.sigmf-meta")).get_annotations()


def test_a_record_has_its_flows(tmp_path):
    command = Path(sys.executable).with_name("cr-node")
    subprocess.run([command, "sim", "relays", "--slots", "500", "--out", tmp_path / "run"], check=True)
    flows = crnode.read_record(tmp_path / "run").flows
    assert list(flows.index) == ["voice", "file"]
    assert (flows["arrived"] == flows["delivered"] + flows["queued"] + flows["dropped"]).all()
    assert 0.02 <= flows.loc["voice", "delay_s.p99"] <= 0.2
