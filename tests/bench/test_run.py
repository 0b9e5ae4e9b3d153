"""Runs on the virtual clock."""

import numpy as np
import pytest

from emulator.bench.board import RING_ROWS, Board
from emulator.bench.extension import Extension
from emulator.bench.host import verdict
from emulator.bench.loop import Loop
from emulator.bench.run import Step, run_bench, run_steps
from emulator.config.device import PtoGains
from emulator.config.rig import load_rig
from emulator.recording.reader import open_run
from emulator.waves.sea import parse_sea

DESIGNED_CHANNELS = {
    *("time_s", "speed_rpm", "shaft_torque_nm", "emulator_command_nm", "pto_command_nm"),
    *("dc_voltage_v", "dump_power_w", "elevation_m", "heave_m", "velocity_m_s"),
    *("excitation_force_n", "restoring_force_n", "radiation_force_n", "pto_force_n"),
    *("true_speed_rpm", "true_shaft_torque_nm"),
}


@pytest.fixture
def record(tmp_path):
    def run(sea, duration_s, *overrides, **options):
        folder = tmp_path / str(len(list(tmp_path.iterdir())))
        rig = load_rig("reference", overrides)
        result = run_bench(rig, sea, duration_s, folder, fast=True, **options)
        return result.summary, open_run(folder).read()

    return run


def test_a_run_fills_its_duration_from_rest_to_rest(record):
    summary, rows = record("SS3", 30)
    assert (summary["state"], summary["cycles"], summary["missed_cycles"]) == ("finished", 30000, 0)
    assert set(rows) >= DESIGNED_CHANNELS
    assert rows["time_s"] == pytest.approx(np.arange(30000) / 1000, abs=1e-9)
    assert rows["heave_m"][0] == rows["ramp"][0] == 0
    assert rows["ramp"][5000:24000].min() == 1
    assert rows["emulator_command_nm"][-1] == rows["pto_command_nm"][-1] == 0
    assert abs(rows["true_speed_rpm"][-1]) < 7.5


def test_in_calm_water_the_pretension_sinks_the_floater_and_the_transducer_is_tared(record):
    _, rows = record("calm", 60, "virtual.transducer_offset_nm=-15", "virtual.pto_coulomb_nm=0")
    settled = slice(40000, 50000)
    pulled_n = 0.97 * 45000
    assert rows["heave_m"][settled].mean() == pytest.approx(-pulled_n / 152893, rel=0.02)
    assert rows["pto_force_n"][settled].mean() == pytest.approx(1.002 * pulled_n, rel=0.002)


def test_a_saturated_pto_and_a_slack_cable_are_counted_and_do_not_trip(record):
    summary, rows = record("SS6", 150, "pto.max_torque_nm=100")
    assert summary["state"] == "finished"
    assert summary["pto_saturated_cycles"] > 0 == summary["emulator_saturated_cycles"]
    full = rows["ramp"] == 1
    slack = rows["true_shaft_torque_nm"][full] < 0
    apart_s = np.diff(rows["time_s"][full][slack], prepend=0)
    assert 0 < (apart_s > 0.5).sum() <= summary["slack_events"] <= (apart_s > 0.01).sum() + 2
    assert rows["pto_command_nm"][full].min() == pytest.approx(5000 / 90 / (710 / 71.5))
    region_nm = 100 * np.minimum(1, 1500 / np.maximum(np.abs(rows["speed_rpm"]), 1))
    assert (rows["pto_command_nm"] <= region_nm + 1e-9).all()


def test_an_outside_pto_gets_no_command_and_the_floater_still_feels_it(record):
    summary, rows = record("SS3", 40, "pto_control.kind=external")
    assert summary["state"] == "finished" and summary["speed_error"] < 0.015
    assert not rows["pto_command_nm"].any()
    assert rows["pto_force_n"][rows["ramp"] == 1].mean() == pytest.approx(0.97 * 45000, rel=0.05)


class Bystander(Extension):
    def step(self, exchange):
        pass


def test_the_compiled_batch_and_the_python_cycle_give_the_same_record(record):
    _, compiled = record("SS3", 6, "loop.mode=follow")
    _, stepped = record("SS3", 6, "loop.mode=follow", extensions=[Bystander()])
    for name, values in compiled.items():
        assert stepped[name] == pytest.approx(values, abs=1e-6, nan_ok=True), name


def test_steps_blend_without_a_jump_in_torque(tmp_path):
    rig = load_rig("reference", ["virtual=", "calibration="])
    harder = PtoGains(pretension_n=70000.0, damping_n_s_per_m=60000.0)
    steps = [Step("a", parse_sea("SS2", rig), 20), Step("b", parse_sea("SS4", rig), 25, harder)]
    rows = open_run(run_steps(rig, steps, tmp_path / "run", fast=True).folder).read(None, 0, 38)
    assert rows["time_s"][rows["step"] == 1][0] == pytest.approx(20)
    for name in ("emulator_command_nm", "pto_command_nm"):
        assert np.abs(np.diff(rows[name])).max() < 0.6


def test_a_tripped_record_goes_on_until_both_commands_are_zero(record):
    summary, rows = record("SS5", 60, "limits.stroke_m=0.8")
    assert (summary["state"], summary["trip"]["cause"]) == ("tripped", "stroke")
    first_over = rows["time_s"][np.abs(rows["heave_m"]) > 0.8][0]
    assert summary["trip"]["time_s"] == pytest.approx(first_over, abs=0.002)
    assert rows["emulator_command_nm"][-1] == rows["pto_command_nm"][-1] == 0


def test_rows_that_the_recorder_was_too_slow_for_are_counted(record, monkeypatch):
    turn = Loop.run_on_virtual_clock
    monkeypatch.setattr(Loop, "run_on_virtual_clock", lambda loop, n: turn(loop, 5 * n))
    summary, rows = record("SS2", 100)
    assert summary["dropped_samples"] == 100000 - len(rows["time_s"]) > 0
    assert (np.diff(rows["time_s"]) > 0).all()


def test_a_reader_of_the_ring_never_gets_a_row_that_may_be_torn(tmp_path):
    board = Board(tmp_path / "board", create=True)
    board.cycle["rows"] = RING_ROWS + 10
    first, rows = board.rows(0, RING_ROWS + 10)
    assert (first, len(rows)) == (11, RING_ROWS - 1)


@pytest.mark.parametrize(
    ("lateness_s", "missed", "expected"),
    [(70e-6, 0.0, "good"), (1.8e-3, 0.02, "usable"), (5e-3, 0.2, "poor")],
)
def test_the_hosts_verdict_follows_its_lateness_and_misses(lateness_s, missed, expected):
    assert verdict(1000, lateness_s, missed) == expected
