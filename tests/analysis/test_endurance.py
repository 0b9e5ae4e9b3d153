"""The report, on records made from closed forms."""

import json
import math

import numpy as np
import pytest

from emulator.analysis.endurance.page import verdict_line
from emulator.analysis.endurance.summary import summarise
from emulator.config.calibration import Calibration
from emulator.config.plan import Criteria
from emulator.config.schema import validate
from emulator.hydro.floater import load_floater
from emulator.recording.reader import open_run
from emulator.recording.writer import RunWriter
from emulator.waves.sea import parse_sea

RATE_HZ, STEP_S, PERIOD_S = 200, 300, 5.0
SMALL, LARGE = "regular:h=1,t=6", "regular:h=2,t=6"
#: Speed amplitudes in rad/s, the PTO's pretension in N m and its damping in N m s.
SPEEDS, PRETENSION, DAMPING = (50.0, 100.0), 30.0, 0.4
FROUDE = (710 / 71.5) ** 0.25
CURVE = {"slope": 3, "reference_range": 100, "reference_cycles": 1e6}


def bench_signals(time_s, friction_nm=0.0, efficiency=0.9, noise_nm=0.0):
    """A damper with pretension and no inertia, in a small and a large sea by turns."""
    step = time_s // STEP_S
    speed = np.where(step % 2, SPEEDS[1], SPEEDS[0]) * np.sin(2 * np.pi * time_s / PERIOD_S)
    torque = PRETENSION + DAMPING * speed
    return {
        "time_s": time_s,
        "step": step,
        "speed_rpm": speed * 30 / np.pi,
        "reference_speed_rpm": speed * 30 / np.pi / 1.02,
        "shaft_torque_nm": torque + np.random.default_rng(1).normal(0, noise_nm, len(time_s)),
        "pto_command_nm": torque - friction_nm * np.sign(speed),
        "pto_force_n": torque * 90 * FROUDE**4,
        "pto_electrical_power_w": efficiency * torque * speed,
        "pto_temperature_c": 40 + time_s / 120,
    }


@pytest.fixture
def write(reference, tmp_path):
    def write(name="run", rate_hz=None, label=None, events=(), state="finished", **wear):
        rig = reference.changed({"recording.rate_hz": rate_hz, "name": label or "Rig"})
        steps = [
            {"name": label or sea, "sea": parse_sea(sea).describe(), "duration_s": STEP_S}
            for sea in (SMALL, LARGE) * 2
        ]
        time_s = np.arange(4 * STEP_S * RATE_HZ) / RATE_HZ
        columns = bench_signals(
            time_s, **{key: np.interp(time_s, time_s[[0, -1]], ends) for key, ends in wear.items()}
        )
        with RunWriter(
            tmp_path / name,
            rig=rig,
            floater=load_floater(rig),
            calibration=Calibration.from_data_sheets(rig),
            meta={"kind": "bench", "virtual": True, "rate_hz": RATE_HZ, "steps": steps},
            channels=list(columns),
        ) as writer:
            writer.append(columns)
            for kind, text, data in events:
                writer.event(kind, 100.0, text, **data)
            writer.finish({"state": state})
        return writer.folder

    return write


def judged(folder, **criteria):
    return summarise(open_run(folder), validate(Criteria, criteria, "test"))


@pytest.mark.parametrize("rate_hz", [None, 20])
def test_figures_match_their_closed_forms_with_or_without_decimation(write, rate_hz):
    site = {"hours_per_year": {SMALL: 4000, LARGE: 1000}}
    summary = judged(write(rate_hz=rate_hz), fatigue=CURVE, site=site)
    near = lambda value, share=2e-3: pytest.approx(value, rel=share)  # noqa: E731
    small_w, large_w = (DAMPING * speed**2 / 2 for speed in SPEEDS)
    cycles = 2 * STEP_S / PERIOD_S  # in each sea

    assert summary["hours"] == near(4 * STEP_S / 3600, 1e-6)
    assert summary["sea_states"][LARGE]["hours"] == near(2 * STEP_S / 3600)
    assert summary["availability"] == near(1, 1e-6)
    assert summary["energy"]["mechanical_kwh"] == near((small_w + large_w) * 2 * STEP_S / 3.6e6)
    assert summary["energy"]["efficiency"] == near(0.9)
    assert [step["mean_power_w"] for step in summary["steps"]] == near([small_w, large_w] * 2)
    assert [step["speed_error"] for step in summary["steps"]] == near([0.02] * 4)
    assert summary["steps"][1]["peak_shaft_torque_nm"] == near(70, 1e-6)

    flux_w_per_m = 1025 * 9.81**2 * 2**2 * 6 / (32 * math.pi)
    assert summary["sea_states"][LARGE]["capture_width_m"] == near(
        large_w * FROUDE**4 / flux_w_per_m
    )
    assert summary["annual_energy_kwh"] == near((4 * small_w + large_w) * FROUDE**4)

    assert summary["revolutions"] == near(sum(SPEEDS) * 2 / math.pi * 2 * STEP_S / (2 * math.pi))
    assert summary["reversals"] == 4 * cycles - 1
    assert [step["slack_events"] for step in summary["steps"]] == [0, cycles / 2] * 2
    duty = summary["time_at_torque_and_speed"]
    slack_s = duty["seconds"][duty["torque_edges_nm"][1:] <= 0].sum()
    assert slack_s == near(2 * STEP_S * math.acos(30 / 40) / math.pi, 0.05)
    assert duty["seconds"].sum() == near(4 * STEP_S)

    small, large = ((2 * DAMPING * speed / 100) ** 3 / 1e6 for speed in SPEEDS)  # a cycle
    per_year = (4000 * small + 1000 * large) * 3600 / (PERIOD_S * math.sqrt(FROUDE))
    fatigue = summary["fatigue"]
    assert fatigue["miner_sum"] == near(cycles * (small + large), 0.01)
    assert fatigue["damage_equivalent_load"] == near(
        (cycles * (40**3 + 80**3) / 1200) ** (1 / 3), 0.01
    )
    assert fatigue["equivalent_sea_hours"] == near(cycles * (small + large) / per_year * 8766, 0.01)
    assert fatigue["counts"].sum() == near(2 * cycles, 0.01)


def test_decimation_keeps_the_damage_of_a_noisy_load(write):
    full, decimated = (
        judged(write(str(rate_hz), rate_hz, noise_nm=(1, 1)), fatigue=CURVE | {"slope": 5})
        for rate_hz in (None, 20)
    )
    # The filtered signal alone would miss the noise on each peak, and a quarter of the damage.
    assert decimated["fatigue"]["miner_sum"] == pytest.approx(full["fatigue"]["miner_sum"], 0.005)


def test_drift_finds_wear_and_is_not_misled_by_a_change_of_sea(write):
    sound = judged(write("sound", friction_nm=(0.5, 0.5)))["drift"]
    assert sound["efficiency"]["over_test"] == pytest.approx(0, abs=1e-3)
    assert sound["pto_friction_nm"]["over_test"] == pytest.approx(0, abs=0.02)
    assert sound["pto_friction_nm"]["mean"] == pytest.approx(0.5, abs=0.03)
    worn = judged(write("worn", friction_nm=(0.5, 1.5), efficiency=(0.9, 0.85)))["drift"]
    assert worn["efficiency"]["over_test"] == pytest.approx(-0.05, rel=0.05)
    assert worn["pto_friction_nm"]["over_test"] == pytest.approx(1.0, rel=0.05)
    assert worn["pto_temperature_c"]["per_hour"] == pytest.approx(30)


def test_each_limit_passes_on_one_side_and_fails_on_the_other(write):
    events = [("trip", "Overspeed", {}), ("resume", "", {"gap_s": 300.0})]
    folder = write(rate_hz=20, events=events, efficiency=(0.9, 0.85), friction_nm=(0.0, 1.0))
    either_side = {
        "max_speed_error": (0.021, 0.019),
        "min_mean_power_w": (495, 505),
        "min_efficiency": (0.85, 0.87),
        "max_shaft_torque_nm": (70.1, 69.9),
        "max_speed_rpm": (956, 954),
        "max_temperature_c": (50.1, 49.9),
        "max_trips": (1, 0),
        "max_slack_events": (120, 119),
        "min_availability": (0.79, 0.81),
        "max_damage": (7e-5, 6.8e-5),
        "min_damage": (6.8e-5, 7e-5),
        "max_efficiency_drift": (0.06, 0.04),
        "max_friction_drift_nm": (1.1, 0.9),
    }
    for side, passes in enumerate((True, False)):
        limits = {key: bounds[side] for key, bounds in either_side.items()}
        summary = judged(folder, limits=limits, fatigue=CURVE)
        assert {c["limit"]: c["passed"] for c in summary["checks"]} == dict.fromkeys(limits, passes)
        assert summary["passed"] is passes


def test_what_was_not_measured_or_not_finished_does_not_pass(write):
    assert not judged(write("a", 20), limits={"max_dump_heat": 1.0})["passed"]
    for state, verdict in (("stopped", "incomplete"), ("tripped", "fail")):
        summary = judged(write(state, 20, state=state))
        assert (summary["passed"], summary["verdict"]) == (False, verdict)


def test_a_record_that_has_lost_much_of_the_test_does_not_pass(write):
    folder = write(rate_hz=20, events=[("note", "", {})])
    assert judged(folder, limits={"max_trips": 0})["passed"]
    (folder / "events.jsonl").unlink()
    sorted((folder / "samples").iterdir())[3].unlink()
    summary = judged(folder, limits={"max_trips": 0})
    assert verdict_line(summary) == (
        "INCOMPLETE: the event log is lost, and any trips with it; "
        "the record holds only 0:19:00 of 0:20:00."
    )


def test_an_operators_change_of_sea_counts_as_a_step_of_its_own(reference, tmp_path):
    small, large = ({"sea": parse_sea(sea).describe()} for sea in (SMALL, LARGE))
    columns = bench_signals(np.arange(500 * RATE_HZ) / RATE_HZ)
    columns["step"][:] = 0
    meta = {"rate_hz": RATE_HZ, "steps": [small | {"duration_s": 500}]}
    inputs = {"rig": reference, "floater": load_floater(reference), "calibration": None}
    with RunWriter(tmp_path, **inputs, meta=meta, channels=list(columns)) as writer:
        writer.event("step", 0, "", **small)
        writer.event("step", STEP_S, "", **large)
        writer.append(columns)
    seas = judged(tmp_path)["sea_states"]
    assert [3600 * seas[sea]["hours"] for sea in (SMALL, LARGE)] == pytest.approx([300, 200], 1e-4)


def test_notes_and_names_stay_text_and_no_report_is_overwritten(cli, write, tmp_path, monkeypatch):
    nasty = "=1+1 <script>alert(1)</script> ../../x $\\frac$"
    folder = write(rate_hz=20, label=nasty, events=[("note", nasty, {})])
    outcome = cli("report", folder, "--json")
    page = (folder / "report.html").read_text()
    assert outcome.status == 0
    assert "<script" not in page
    assert page.count("=1+1 &lt;script&gt;alert(1)&lt;/script&gt; ../../x") >= 6
    assert "irtual rig" in page
    assert json.loads((folder / "report.json").read_text())["notes"][0]["text"] == nasty
    assert cli("report", folder, "--out", folder / "report.html").status == 2
    monkeypatch.setattr("emulator.analysis.report.picture_bytes", lambda _: b"")  # drawing is slow
    (tmp_path / "strict.toml").write_text("[limits]\nmax_speed_rpm = 100")
    assert cli("report", folder, "--plan", "strict.toml").status == 1
    assert "FAIL: max_speed_rpm" in (folder / "report-2.html").read_text()
    assert (folder / "report.html").read_text() == page
