import math
import time

import pytest

from emulator.bench.heat_memory import HeatMemory
from emulator.bench.protections import GUARD
from emulator.bench.run import run_bench
from emulator.config.rig import load_rig
from emulator.jit import struct
from emulator.virtual.served import ServedRig


@pytest.fixture(autouse=True)
def cold_benches(tmp_path_factory, monkeypatch):
    monkeypatch.setenv("WAVE_EMULATOR_RUNTIME", str(tmp_path_factory.mktemp("r")))


def guard(**heats):
    return struct(GUARD, dump_time_s=60, emulator_thermal_s=600, pto_thermal_s=600, **heats)[0]


def recalled(rig):
    fresh = guard()
    HeatMemory(rig, fresh).recall()
    return [fresh[name] for name in ("dump_heat", "emulator_heat", "pto_heat")]


def test_a_bench_cools_by_its_time_constants_and_warms_no_other(reference, monkeypatch):
    rig = load_rig("canopen")
    for hot in (rig, reference):
        HeatMemory(hot, guard(dump_heat=1, emulator_heat=0.5)).keep()
    later_s = time.monotonic() + 60
    monkeypatch.setattr(time, "monotonic", lambda: later_s)
    expected = [math.exp(-1), 0.5 * math.exp(-0.1), 0]
    assert recalled(rig.changed({"loop.rate_hz": 100.0})) == pytest.approx(expected, rel=0.05)
    assert recalled(load_rig("modbus-tcp")) == recalled(reference) == [0, 0, 0]


def test_a_run_does_not_start_on_a_resistor_that_is_still_too_hot(tmp_path):
    patient = {"calibration": None, "limits.stall_s": 2.0, "limits.stale_s": 2.0}
    with ServedRig(load_rig("modbus-tcp").changed(patient)) as served:
        HeatMemory(served.rig, guard(dump_heat=10)).keep()
        result = run_bench(served.rig, "SS1", 4, tmp_path / "run")
        assert result.summary["trip"]["cause"] == "dump_heat"
        assert served.truth().starts == 0
