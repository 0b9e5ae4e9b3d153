import json

import pytest

from emulator.hardware.probe import probe_hardware
from emulator.virtual.served import relocated
from tests.hardware.benches import serving, wait_for, wired


def test_a_probe_reads_scaled_values_and_starts_nothing():
    with serving(wired("rtu")) as (rig, service):
        probe = probe_hardware(rig, duration_s=0.1)
        assert service.harness.truth().starts == 0
    assert (probe.refusals, probe.virtual) == ([], True)
    assert probe.signals["shaft_torque"].value == pytest.approx(3.0, abs=0.3)  # its offset
    assert probe.signals["dc_voltage"].value == pytest.approx(540, abs=0.1)
    frames_s = 30 * 11 / 115200
    assert probe.bus_load["pto"] == pytest.approx((frames_s + 3.5e-3) * 100)
    assert probe.round_trips["pto"].median_s > frames_s
    assert 0 < probe.allowed_rate_hz < 1 / (frames_s + 3.5e-3)
    assert json.loads(json.dumps(probe.to_dict()))["drives"] == {"emulator": "off", "pto": "off"}
    text = "\n".join(probe.lines())
    assert "virtual rig" in text
    assert "has not met a real drive" in text


def test_a_bench_that_may_not_arm_is_still_read():
    with serving(wired(changes={"hardware.devices.pto.link_loss": None})) as (rig, service):
        service.request("emergency_stop")
        wait_for(lambda: service.harness.fault_s)
        probe = probe_hardware(rig, duration_s=0.1)
    assert probe.signals["emergency_stop"].value == "pressed"
    undeclared, pressed = probe.lines()[-2:]
    assert undeclared.startswith("will not arm: hardware.devices.pto.link_loss is undeclared")
    assert pressed.startswith("will not arm: the emergency stop")


def test_a_missing_bench_is_a_refusal(tmp_path):
    probe = probe_hardware(relocated(wired(), tmp_path))
    assert "cannot reach" in probe.refusals[0]
    assert probe.allowed_rate_hz is None
