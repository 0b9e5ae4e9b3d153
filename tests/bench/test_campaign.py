import os
import resource
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from emulator.analysis.endurance import page
from emulator.analysis.report import Report
from emulator.bench.campaign import Campaign
from emulator.errors import InputError
from emulator.recording.reader import open_run
from emulator.recording.writer import RunWriter

TWO_SEAS = """
[[steps]]
sea = "SS2"
duration = 20
[[steps]]
sea = "SS4"
duration = 30
pto = { damping_n_s_per_m = 45000, pretension_n = 55000 }
"""


@pytest.fixture(autouse=True)
def pages_without_pictures(monkeypatch):
    """Drawing takes longer than these campaigns do, and has its own test."""
    monkeypatch.setattr(page, "_page", lambda run, summary: Report(summary["name"]))


@pytest.fixture
def plan(tmp_path):
    def write(text):
        (tmp_path / "plan.toml").write_text(text)
        return tmp_path / "plan.toml"

    return write


def hours_by_step_s(summary):
    return [3600 * step["hours"] for step in summary["steps"]]


def test_steps_blend_without_a_jump_or_a_stop_and_as_forecast(cli, plan, tmp_path):
    path = plan(TWO_SEAS + "[limits]\nmax_trips = 0")
    forecast = cli("campaign", path, "--dry-run", "--json")
    assert (forecast.status, forecast.json["duration_s"]) == (0, 50)
    assert list(tmp_path.iterdir()) == [path]
    outcome = cli("campaign", path, "--fast", "--out", "run", "--json")
    assert (outcome.status, outcome.json["state"], outcome.json["passed"]) == (0, "finished", True)
    assert hours_by_step_s(outcome.json) == pytest.approx([20, 30], abs=0.003)

    around = open_run("run").read(start_s=18, end_s=27)
    assert around["ramp"].min() == around["emulating"].min() == 1
    assert set(around["step"]) == {0, 1}
    # Taken at once, the new pretension alone would be a jump of 11 N m.
    # Friction, and so its compensation, does jump where the shaft reverses.
    turning = np.abs(around["speed_rpm"][1:]) > 30
    assert np.abs(np.diff(around["emulator_command_nm"])[turning]).max() < 2
    assert np.abs(np.diff(around["pto_command_nm"])).max() < 2
    for key in ("peak_speed_rpm", "peak_shaft_torque_nm"):
        assert outcome.json["steps"][1][key] == pytest.approx(forecast.json[key], rel=0.1)
    size_mb = sum(file.stat().st_size for file in Path("run/samples").iterdir()) / 1e6
    assert size_mb == pytest.approx(forecast.json["disk_mb"], rel=0.03)


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("limits.stroke_m=0.8", "step 2 (SS4): predicted stroke"),
        ("dc_bus.dump_rated_power_w=5", "predicted dump heat"),
        ("emulator.rated_torque_nm=50", "predicted emulator RMS torque"),
        ("recording.disk_stop_mb=1e12", "the record needs 11 MB"),
    ],
)
def test_a_plan_that_would_break_a_limit_is_refused(cli, plan, setting, message):
    for options in (["--dry-run"], ["--fast", "--out", "run"]):
        outcome = cli("campaign", plan(TWO_SEAS), "--set", setting, *options)
        assert outcome.status == 2
        assert message in outcome.err
    assert not Path("run").exists()


def test_the_heat_of_short_steps_adds_up_as_that_of_one_long_step(plan):
    step = '[[steps]]\nsea = "regular:h=2.5,t=5"\n'
    quick = ["loop.ramp_s=0.1"]
    long, short = (
        Campaign(plan(step + text), overrides=quick).forecast().steps[-1]["peak_dump_heat"]
        for text in ("duration = 180", "duration = 30\nrepeats = 6")
    )
    assert short == pytest.approx(long, rel=0.15)


def test_a_steps_own_limit_fails_the_campaign(cli, plan):
    path = plan(TWO_SEAS + "limits = { max_speed_rpm = 700 }\n[limits]\nmax_speed_rpm = 690")
    assert cli("campaign", path, "--dry-run").status == 1
    outcome = cli("campaign", path, "--fast", "--json")
    assert (outcome.status, outcome.json["state"]) == (1, "finished")
    verdicts = [(c["bound"], c["where"], c["passed"]) for c in outcome.json["checks"]]
    assert verdicts == [(690, "step 1: SS2", True), (700, "step 2: SS4", False)]


def test_a_trip_notifies_and_keeps_full_rate_and_a_person_can_resume(cli, plan):
    path = plan(
        TWO_SEAS + "[recording]\nrate_hz = 20\n"
        "notify = ['printenv', 'WAVE_EMULATOR_EVENT', 'WAVE_EMULATOR_STATE']"
    )
    command = ("campaign", path, "--fast", "--out", "run", "--json")
    tripped = cli(*command, "--set", "limits.stroke_m=0.8", "--force")
    assert (tripped.status, tripped.json["state"], tripped.json["passed"]) == (1, "tripped", False)
    assert Path("run/notify.log").read_text().split() == ["trip", "tripped", "end", "tripped"]
    trip_s, run = tripped.json["trip"]["time_s"], open_run("run")
    tail, end_s = run.read(start_s=trip_s - 4.99), run.last_row()[0]
    assert np.diff(tail["time_s"]) == pytest.approx(0.001)
    assert tail["emulator_command_nm"][-1] == tail["pto_command_nm"][-1] == 0

    assert "add --resume" in cli(*command).err
    assert "rig.limits.stroke_m was 0.8 and is now 3.0" in cli(*command, "--resume").err
    resumed = cli(*command, "--resume", "--force")
    assert (resumed.status, len(resumed.json["trips"])) == (0, 1)
    assert hours_by_step_s(resumed.json) == pytest.approx([20, 30], abs=0.1)
    assert "stroke_m was 0.8" in resumed.json["resumes"][0]["text"]
    assert resumed.json["downtime_hours"] * 3600 > end_s - trip_s
    back_in = open_run("run").read(start_s=end_s + 1e-4, end_s=end_s + 0.2)
    assert np.abs(back_in["pto_command_nm"]).max() < 1

    again = cli(*command, "--resume", "--force")
    assert (again.status, again.json["hours"]) == (0, resumed.json["hours"])


def test_a_changed_plan_rig_or_file_is_noticed_and_a_moved_one_is_not(cli, plan, reference):
    hydro, series = Path("hydro.csv"), Path("sea.csv")
    hydro.write_text(reference.wec.hydro.read_text())
    rows = (f"{t:g},{0.2 * np.sin(t):.4f}" for t in np.arange(0, 60, 0.1))
    series.write_text("time_s,elevation_m\n" + "\n".join(rows))
    text = '[[steps]]\nsea = "sea.csv"\nduration = 12'
    command = ("campaign", plan(text), "--fast", "--out", "run", "--set", "wec.hydro=hydro.csv")
    assert cli(*command).status == 0

    def refusal(*options):
        outcome = cli(*command, "--resume", "--force", *options)
        return outcome.err if outcome.status == 2 else ""

    assert "rig.wec.mass_kg was 25500" in refusal("--set", "wec.mass_kg=26000")
    assert not refusal("--set", f"wec.hydro={reference.wec.hydro}")
    assert not refusal("--set", "recording.disk_stop_mb=1")
    plan(text + ".5")
    assert "plan.steps.1.duration was 12.0 and is now 12.5" in refusal()
    plan(text)
    series.write_text(series.read_text().replace("0.1,0.0200", "0.1,0.0201"))
    assert "sea file sea.csv" in refusal()
    hydro.write_text(hydro.read_text().replace("20124", "20125"))
    assert "rig.wec.hydro" in refusal()


def test_killed_twenty_times_a_campaign_ends_with_its_planned_hours(cli, plan):
    path = plan(
        "repeats = 2\n[[steps]]\nsea = ['SS2', 'SS3']\nduration = 75\n[recording]\nrate_hz = 50\n"
        "[fatigue]\nreference_range = 100\nreference_cycles = 1e6"
    )
    script = Path(__file__).with_name("killed_campaign.py")
    subprocess.run([sys.executable, script, path, "run", "180"], check=True, timeout=600)
    outcome = cli("campaign", path, "--fast", "--out", "run", "--resume", "--json")
    assert (outcome.status, len(outcome.json["resumes"])) == (0, 20)
    assert hours_by_step_s(outcome.json) == pytest.approx([75] * 4, abs=0.05)
    assert all("torn" in problem for problem in outcome.json["problems"])
    time_s = open_run("run").read([])["time_s"]
    assert 0 < np.diff(time_s).min() <= np.diff(time_s).max() < 0.0201
    assert time_s[-1] == pytest.approx(300, abs=0.05)


def test_a_kill_after_the_last_row_needs_no_more_running(plan, tmp_path):
    campaign, folder = Campaign(plan("[[steps]]\nsea = 'SS1'\nduration = 12")), tmp_path / "run"
    campaign.run(folder, fast=True)
    (folder / "summary.json").unlink()
    assert campaign.run(folder, fast=True, resume=True).report.summary["passed"]
    assert len(open_run(folder).read([])["time_s"]) == 12_000


def test_a_full_disk_stops_the_rig_in_good_order_and_the_test_can_go_on(plan, tmp_path):
    campaign, folder = Campaign(plan(TWO_SEAS)), tmp_path / "run"
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)

    def fill_the_disk(_event):
        resource.setrlimit(resource.RLIMIT_FSIZE, (3_000_000, limits[1]))

    try:
        result = campaign.run(folder, fast=True, on_event=fill_the_disk)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert (result.run.state, result.failed) == ("stopped", True)
    assert "cannot be written" in result.run.summary["stop_reason"]
    assert result.run.summary["latest"]["pto_command_nm"] == 0
    assert "torn" in result.report.summary["problems"][0]
    assert campaign.run(folder, fast=True, resume=True).run.state == "finished"


def test_low_disk_space_warns_and_then_stops(plan, tmp_path, monkeypatch):
    readings = iter([2e9, 5e8, 5e8])
    monkeypatch.setattr(RunWriter, "free_bytes", lambda _: next(readings, 5e7))
    monkeypatch.setattr("emulator.bench.recorder.DISK_CHECK_S", 0.0)
    result = Campaign(plan(TWO_SEAS)).run(tmp_path / "run", fast=True)
    *_, warning, stop = (event["text"] for event in result.report.summary["warnings"])
    assert (result.run.state, result.failed) == ("stopped", True)
    assert "500 MB of disk is left" in warning
    assert "50 MB left" in stop


def test_resuming_needs_a_campaign_that_nobody_is_writing(plan, tmp_path):
    campaign, folder = Campaign(plan("[[steps]]\nsea = 'SS1'\nduration = 12")), tmp_path / "run"
    for out, message in ((None, "needs --out"), (folder, "holds no run")):
        with pytest.raises(InputError, match=message):
            campaign.run(out, fast=True, resume=True)
    refusals = []

    def second_run(_event):
        with pytest.raises(InputError, match="another run is writing") as caught:
            campaign.run(folder, fast=True, resume=True)
        refusals.append(caught)

    assert campaign.run(folder, fast=True, on_event=second_run).run.state == "finished"
    assert refusals


def test_names_never_become_paths_or_cells(cli, plan, tmp_path):
    name = "../../=cmd|<script>"
    path = plan(f"name = '{name}'\n[[steps]]\nname = '{name}'\nsea = 'SS1'\nduration = 12")
    outcome = cli("campaign", path, "--fast", "--json")
    folder = Path(outcome.json["folder"]).resolve()
    assert folder.parent == tmp_path / "runs"
    assert outcome.json["name"] == outcome.json["steps"][0]["name"] == name
    assert cli("export", folder, "out.csv").status == 0
    assert "=" not in Path("out.csv").read_text()
    assert sorted(os.listdir()) == ["out.csv", "plan.toml", "runs"]  # noqa: PTH208
