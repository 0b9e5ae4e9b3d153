import subprocess
import sys

import pytest

from emulator.virtual.rig import VirtualRig


def test_a_run_prints_one_json_object_and_can_validate_itself(cli, tmp_path):
    run = cli("run", "--fast", "--duration", "20", "--validate", "--json")
    assert run.status == 0
    assert {"state", "cycles", "missed_cycles", "lateness_p99_us", "compute_p99_us"} <= set(
        run.json
    )
    assert run.json["speed_error"] < 0.015
    assert (tmp_path / run.json["report"]).is_file()
    assert "VIRTUAL RIG" in run.err


def test_a_tripped_run_exits_1_with_its_cause_and_the_remedy(cli):
    run = cli("run", "--fast", "--sea", "SS6", "--set", "limits.speed_rpm=300")
    assert run.status == 1
    assert "the limit is 300 rpm" in run.out and "calmer sea" in run.out


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["missing.toml"], "missing.toml: no such file"),
        (["--set", "wec.hydro=missing.csv"], "missing.csv"),
        (["--calibration", "missing.toml"], "missing.toml"),
        (["--set", "wec.mass_kg=-1"], "wec.mass_kg is -1"),
        (["--set", "pto_control.damping_n_s_per_m=nan"], "finite"),
        (["--set", "sensors="], "[sensors]"),
        (["--sea", "regular:h=1,t=0.5"], "rad/s"),
        (["--sea", "jonswap:hs=nan,tp=7"], "nan"),
        (["--sea", "short.csv"], "shorter than the run"),
        (["--duration", "soon"], "not a duration"),
        (["--duration", "0.01"], "no room for the ramps"),
        (["--out", "short.csv/run"], "short.csv"),
        (["--speed"], "--speed"),
    ],
)
def test_bad_input_exits_2_with_one_message_before_any_torque(
    cli, tmp_path, monkeypatch, arguments, message
):
    rows = "".join(
        f"{t / 10},{(-1) ** (t // 25) * (t % 25) * (25 - t % 25) / 1000}\n" for t in range(200)
    )
    (tmp_path / "short.csv").write_text("time_s,elevation_m\n" + rows)
    monkeypatch.setattr(VirtualRig, "read", lambda *_: None)
    refused = cli("run", "--fast", *arguments)
    assert refused.status == 2 and refused.out == ""
    assert refused.err.count("\n") == 1 and message in refused.err
    assert not list(tmp_path.rglob("*.arrow*"))


def test_a_folder_that_holds_a_run_is_left_as_it_is(cli, tmp_path):
    assert cli("run", "--fast", "--duration", "2", "--out", "run").status == 0
    before = {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()}
    assert cli("run", "--fast", "--duration", "3", "--out", "run").status == 2
    assert before == {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()}


def test_help_imports_nothing_heavy():
    probe = (
        "import sys; from emulator.cli.main import main; main(['--help']); "
        "sys.exit(' '.join({'numpy', 'pydantic', 'numba'} & set(sys.modules)) or 0)"
    )
    subprocess.run([sys.executable, "-c", probe], check=True, stdout=subprocess.DEVNULL)
