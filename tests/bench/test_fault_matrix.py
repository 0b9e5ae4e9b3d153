import math
from pathlib import Path

import numpy as np
import pytest

from benchmarks.fault_cases import CASES, CLOCK
from benchmarks.fault_matrix import stated_cells, try_on_bus, try_on_clock
from emulator.bench.trips import Trip

SAFETY = (Path(__file__).parents[2] / "docs" / "safety.md").read_text(encoding="utf-8")
TOP_SPEED_RAD_S = 3000 * math.pi / 30


def check_every_row(case, result):
    """Returns the record, and the time of the trip if there was one."""
    run, rows = result.run, result.run.read()
    trips = [event for event in run.events if event.kind == "trip"]
    assert [trip.data["cause"] for trip in trips] == ([case.cause] if case.cause else [])
    assert 0 < result.peak_speed_rad_s < TOP_SPEED_RAD_S
    assert result.starts == 1
    assert rows["time_s"][0] < 0.1 and np.all(np.diff(rows["time_s"]) > 0)
    if not trips:
        return rows, None
    assert run.summary["state"] == "tripped" and not run.problems
    assert rows["time_s"][-1] >= min(result.fault_s, trips[0].time_s) - 0.02
    after = np.flatnonzero(rows["time_s"] > trips[0].time_s + 1e-9)
    if case.cause != "loop_died":
        emulator, pto = rows["emulator_command_nm"], rows["pto_command_nm"]
        speed = rows["speed_rpm"]
        if case.reaction == "brake":
            # At once, as fast as the rate limit allows: full torque in 10 ms.
            tripped, braking = after[0] - 1, after[10:]
            assert abs(emulator[tripped] - emulator[tripped - 1]) == pytest.approx(38.8)
            assert not pto[braking].any() and np.all(emulator[braking] * speed[braking] <= 0)
            assert abs(speed[-1]) < 15 and emulator[-1] == 0
        else:
            assert len(after) and not emulator[after].any() and not pto[after].any()
    return rows, trips[0].time_s


@pytest.mark.parametrize(
    ("case", "mode"),
    [
        pytest.param(case, mode, id=f"{case.name}-{mode}")
        for case in CASES
        for mode in ("torque", "follow")
        if case.rig == CLOCK and case.changes.get("loop.mode", mode) == mode
    ],
)
def test_fault_on_the_virtual_clock(case, mode, tmp_path):
    result = try_on_clock(case, tmp_path / "run", mode)
    rows, trip_s = check_every_row(case, result)
    if trip_s is None:
        assert result.run.summary["state"] == "finished"
        assert rows["heave_m"].max() > 0.1 and rows["heave_m"].min() < -0.1
        return
    seen_s = trip_s - result.fault_s
    assert -1e-9 <= seen_s <= case.seen_s + 1e-9
    # A cycle of delay, and the drive's 3 ms lag down to 1 %; or a stop from 1500 rpm.
    assert result.zero_torque_s - seen_s < (2.0 if case.reaction == "brake" else 0.02)


@pytest.mark.parametrize("case", [c for c in CASES if c.rig != CLOCK], ids=lambda c: c.name)
def test_fault_on_a_bus(case, tmp_path):
    result = try_on_bus(case, tmp_path / "run")
    rows, trip_s = check_every_row(case, result)
    if trip_s is None:
        assert result.run.problems and rows["time_s"][-1] > result.fault_s - 0.7
        assert 0.5 < result.zero_torque_s < 5
    else:
        assert 0 < result.zero_torque_s < 0.8  # the watchdogs take 0.3 s; the freeze lasts 1 s


def test_the_manual_lists_the_tested_rows():
    matrix = SAFETY.partition("## Fault matrix")[2].splitlines()
    rows = [line[2:].split(" | ")[:4] for line in matrix if line.startswith("| ")]
    assert rows[1:] == [stated_cells(case) for case in CASES]


def test_the_manual_explains_every_cause():
    protections = SAFETY.partition("## Fault matrix")[0]
    assert [trip for trip in Trip if trip and f"`{trip.name.lower()}`" not in protections] == []
