import pytest

from emulator.config.rig import load_rig
from emulator.errors import InputError
from emulator.hardware.arming import wiring_refusals
from emulator.hardware.mixed import MixedRig
from emulator.virtual.served import relocated
from tests.hardware.benches import ANALOG, ONE_LINE, wired

LOSS = "hardware.devices.pto.link_loss"
EXTERNAL = {"pto_control.kind": "external"}


def refusals(rig):
    bench = MixedRig(rig)
    return wiring_refusals(rig, bench.layout, bench.busy_s)


@pytest.mark.parametrize("name", ["modbus-tcp", "modbus-rtu"])
def test_the_bundled_rigs_may_arm(name):
    assert refusals(load_rig(name)) == []


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({LOSS: None}, f"{LOSS} is undeclared"),
        ({f"{LOSS}.reaction": "none"}, "would leave the torque on"),
        ({f"{LOSS}.timeout_s": 3.0}, "timeout_s is 3; "),
        ({f"{LOSS}.timeout_s": 0.01}, "between 0.03 and 1 s"),
        ({"hardware.signals.emergency_stop": None}, "emergency_stop is not mapped"),
        ({"hardware.signals.dc_voltage": None}, "dc_voltage is not mapped"),
        (EXTERNAL | {"hardware.signals.run_permit": None}, "run_permit is not mapped"),
        (ANALOG | {"hardware.signals.pto_fault": None}, "pto_fault is not mapped"),
        ({"hardware.signals.dc_voltage.scale": 70}, "to 700 V, short of dc_bus.overvoltage_v 745"),
        ({"hardware.signals.shaft_torque.scale": 20}, "short of sensors.torque_range_nm"),
        ({"hardware.devices.pto.parameters.torque_scale_nm": 30}, "short of pto.max_torque_nm"),
        (ONE_LINE | {"loop.rate_hz": 100}, "bus emulator carries at most 51 Hz"),
    ],
)
def test_an_unsafe_wiring_is_refused_before_anything_is_connected(changes, reason, tmp_path):
    rig = relocated(wired("rtu", changes), tmp_path)
    (refusal,) = refusals(rig)
    assert reason in refusal
    with pytest.raises(InputError) as error:
        MixedRig(rig).open()
    assert refusal in str(error.value)


def test_a_waiver_covers_only_the_signal_that_it_names():
    unwired = {"hardware.signals.emergency_stop": None, "hardware.signals.dc_voltage": None}
    (refusal,) = refusals(wired(changes=unwired | {"hardware.waive": ["dc_voltage"]}))
    assert "emergency_stop" in refusal


def test_a_read_only_pto_needs_no_link_loss_reaction():
    assert refusals(wired(changes=EXTERNAL | {LOSS: None})) == []
