import json
import signal
import subprocess
import sys

import pytest

from emulator.config.toml_file import toml_text
from emulator.errors import InputError
from emulator.hardware.interface import DriveState
from emulator.hardware.layout import lay_out
from emulator.virtual.faults import Fault, parse_fault
from emulator.virtual.served import ServedRig, relocated
from tests.hardware.benches import Driver, driving, wait_for, wired


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        ("cut", Fault("cut", ("emulator", "pto", "io"))),
        ("late pto", Fault("late", ("pto",))),
        ("drive-fault@2min", Fault("drive_fault", ("emulator",), 120)),
        ("dump_open@0", Fault("dump_open", (), 0)),
    ],
)
def test_faults_are_read_as_typed(text, fault):
    assert parse_fault(text, lay_out(wired())) == fault


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("cutt", "did you mean cut"),
        ("cut:plc", "cannot be put on plc"),
        ("drive_fault:io", "cannot be put on io"),
        ("dump_open:pto", "leave the device out"),
        ("full_buffer", "has no CAN bus"),
        ("cut@soon", "not a duration"),
    ],
)
def test_a_bad_fault_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        parse_fault(text, lay_out(wired()))


def test_a_timed_fault_waits_for_a_drive_to_run():
    with driving(wired()) as driver:
        driver.service.request("encoder_jump@0.05")
        driver.cycle(12)
        assert driver.truth.fault_s is None
        driver.start()
        driver.until(lambda: driver.reading["encoder_counts"] == 2**30)


def test_a_late_reply_is_a_time_out():
    with driving(wired(timeout_s=0.2)) as driver:
        driver.service.request("late:io")
        assert "io sent no reply" in driver.until_failed()


def test_the_drives_trip_by_themselves_when_the_bus_collapses():
    with driving(wired(changes={"dc_bus.capacitance_f": 0.0005})) as driver:
        driver.start(emulator_torque_nm=50.0)
        driver.service.request("supply_lost")
        driver.until(lambda: driver.reading["pto_state"] == DriveState.FAULT)
        assert driver.truth.dc_voltage_v < 380


def test_a_served_rig_takes_faults_and_tells_the_truth_from_its_own_process():
    with ServedRig(wired()) as served:
        with Driver(served.rig) as driver:
            driver.start(emulator_torque_nm=50.0)
            driver.until(lambda: served.truth().speed_rad_s > 1)
            assert served.truth().zero_torque_s is None
            fault_s = served.inject("drive_fault", "emulator")
            driver.until(lambda: served.truth().zero_torque_s)
        # 48.5 N·m falls to 1 % of 194 N·m in 3.2 time constants of 3 ms.
        assert served.truth().zero_torque_s - fault_s > 0.009
        with pytest.raises(InputError, match="is no fault"):
            served.inject("gremlins")
        served.restart()
        assert served.truth().peak_speed_rad_s == 0


def test_the_command_takes_typed_faults_and_tidies_up_when_terminated(tmp_path):
    rig = relocated(wired("rtu"), tmp_path)
    (tmp_path / "rig.toml").write_text(toml_text(rig.to_dict()))
    command = [sys.executable, "-m", "emulator", "virtual-rig", tmp_path / "rig.toml"]
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen([*command, "--json", "--duration", "90"], text=True, **pipes) as child:
        try:
            assert any("is ready" in line for line in child.stderr)
            with Driver(rig) as driver:
                print("gremlins\nemergency_stop", file=child.stdin, flush=True)
                driver.until(lambda: not driver.reading["emergency_stop_clear"])
        finally:
            child.send_signal(signal.SIGTERM)
        wait_for(lambda: child.poll() is not None, 30)
        assert (child.returncode, json.load(child.stdout)["virtual"]) == (0, True)
        assert "'gremlins' is no fault" in child.stderr.read()
    assert [path.name for path in tmp_path.iterdir()] == ["rig.toml"]


def test_the_command_refuses_a_rig_with_no_devices(cli):
    outcome = cli("virtual-rig", "reference")
    assert outcome.status == 2
    assert "needs a [hardware] table" in outcome.err
