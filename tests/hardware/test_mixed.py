"""The mixed rig against the served virtual rig, whose plant knows the true torques."""

import math
import time

import numpy as np
import pytest

from emulator.errors import InputError
from emulator.hardware.interface import DriveState, Signal
from emulator.hardware.mixed import MixedRig
from emulator.virtual.served import relocated
from tests.hardware.benches import (
    ANALOG,
    ONE_LINE,
    YASKAWA,
    Driver,
    driving,
    serving,
    wait_for,
    wired,
)

GAIN = 0.97
PULLING = {"emulator_torque_nm": 42.0, "pto_torque_nm": 40.0}


def pull(driver):
    driver.start(**PULLING)
    driver.until(lambda: driver.truth.pto_torque_nm > 38 and driver.truth.emulator_torque_nm > 40)


@pytest.mark.parametrize(
    ("bus", "changes"),
    [("tcp", {}), ("rtu", {}), ("rtu", ONE_LINE), ("rtu", YASKAWA), ("tcp", ANALOG)],
)
def test_torques_and_sensors_arrive_with_their_signs_and_scales(bus, changes):
    no_ringing = {"virtual.shaft_damping_nm_s": 40.0}
    with driving(wired(bus, changes | no_ringing)) as driver:
        driver.start(emulator_torque_nm=60.0, pto_torque_nm=20.0)
        driver.until(lambda: driver.truth.speed_rad_s > 25)
        truth, reading = driver.truth, driver.reading
        assert truth.emulator_torque_nm == pytest.approx(60 * GAIN, abs=0.1)
        assert truth.pto_torque_nm == pytest.approx(20 * GAIN, abs=0.1)
        # The shaft carries the PTO's load, and accelerates the PTO's share of the inertia.
        load, share = 20 * GAIN + 0.5, 0.1285 / (0.1285 + 0.3633 * 1.03)
        shaft_nm = load + share * (60 * GAIN - 1.2 - load)
        assert reading["shaft_torque_nm"] == pytest.approx(shaft_nm + 3.0, abs=0.6)
        assert reading["dc_voltage_v"] == pytest.approx(540, abs=1)
        assert 0 < reading["encoder_counts"] < 2**31
        assert reading["emergency_stop_clear"]
        assert driver.bench.virtual
        if changes is not ANALOG:
            assert reading["pto_torque_nm"] == pytest.approx(20 * GAIN, abs=0.1)
            assert 0 < reading["pto_speed_rad_s"] <= driver.truth.speed_rad_s + 1
            assert 0 < reading["emulator_speed_rad_s"] <= driver.truth.speed_rad_s + 1
        driver.until(lambda: driver.truth.powered == 0, enable=False)


@pytest.mark.parametrize(("forward", "on_the_wire"), [("down", 40.0), ("up", -40.0)])
def test_a_pto_resists_rising_by_pulling_down(forward, on_the_wire):
    with driving(wired(changes={"hardware.pto.forward": forward})) as driver:
        pull(driver)
        heard = driver.service.harness.terminals["pto"].outputs["torque_command"]
        assert heard == pytest.approx(on_the_wire, abs=0.01)


def test_only_mapped_signals_are_said_to_be_available():
    bench = MixedRig(wired(changes=ANALOG | {"hardware.signals.dump_current": None}))
    assert bench.reading["available"][0] == Signal.DC_VOLTAGE


def test_neither_machine_pulls_until_both_run():
    with driving(wired()) as driver:
        driver.service.request("cut:emulator")
        wait_for(lambda: driver.truth.fault_s)
        driver.until(lambda: driver.reading["pto_state"] == DriveState.RUNNING, enable=True)
        driver.cycle(5, **PULLING)
        assert driver.truth.peak_speed_rad_s == 0
        assert driver.reading["age_s"] > 0.02


@pytest.mark.parametrize(("bus", "changes"), [("tcp", {}), ("rtu", {}), ("rtu", ONE_LINE)])
@pytest.mark.parametrize(
    ("fault", "cause"),
    [("garbled", "emulator "), ("short", "short reply"), ("refuse", "exception 4")],
)
def test_one_bad_reply_lets_both_machines_go_for_good(bus, changes, fault, cause):
    with driving(wired(bus, changes)) as driver:
        pull(driver)
        driver.service.request(f"{fault}:emulator")
        assert cause in driver.until_failed()
        assert not any(device.enable for device in driver.bench.devices.values())
        driver.until(lambda: driver.truth.powered == 0)
        driver.cycle(2, enable=False)
        driver.cycle(6, enable=True)
        assert (driver.truth.starts, driver.truth.powered) == (2, 0)


def test_the_sound_drive_is_stopped_by_the_cycle_that_sees_the_other_fail():
    with driving(wired(timeout_s=0.3)) as driver:
        pull(driver)
        driver.service.request("cut:emulator")
        assert "emulator sent no reply within 300 ms" in driver.until_failed()
        plant = driver.service.harness.plant
        wait_for(lambda: not plant.pto["enabled"])
        assert plant.emulator["enabled"]  # so it was the loop, and no watchdog
        wait_for(lambda: not plant.emulator["enabled"])


def test_a_dead_device_on_a_shared_line_does_not_keep_the_others_running():
    with driving(wired("rtu", ONE_LINE, timeout_s=0.3)) as driver:
        pull(driver)
        driver.service.request("cut:emulator")
        driver.until(lambda: not driver.service.harness.plant.pto["enabled"])
        driver.until(lambda: driver.reading["pto_state"] != DriveState.RUNNING)
        assert driver.reading["pto_state"] == DriveState.OFF
        assert [n for n, d in driver.bench.devices.items() if d.failure] == ["emulator"]


@pytest.mark.parametrize("changes", [{}, ANALOG, YASKAWA])
def test_a_faulted_drive_restarts_only_after_a_reset_and_a_new_enable(changes):
    with driving(wired(changes=changes)) as driver:
        pull(driver)
        driver.service.request("drive_fault:emulator")
        driver.until(lambda: driver.truth.powered == 0)
        assert driver.reading["emulator_state"] == DriveState.FAULT
        driver.service.request("clear")
        driver.bench.reset()
        driver.until(lambda: driver.reading["emulator_state"] == DriveState.OFF)
        driver.cycle(8)
        assert (driver.truth.starts, driver.truth.powered) == (2, 0)
        driver.cycle(enable=False)
        pull(driver)


@pytest.mark.parametrize("changes", [{}, ANALOG])
def test_the_watchdogs_act_when_the_loop_freezes_and_its_waking_starts_nothing(changes):
    with driving(wired(changes=changes, watchdog_s=0.5)) as driver:
        pull(driver)
        frozen_s = time.monotonic()
        wait_for(lambda: driver.truth.zero_torque_s)
        assert 0.25 < driver.truth.released_s - frozen_s < 1.5
        wait_for(lambda: time.monotonic() > frozen_s + 0.6)
        driver.cycle(8)
        assert (driver.truth.starts, driver.truth.powered) == (2, 0)


def test_a_rebooted_drive_is_seen_and_can_be_reset_once_it_is_back():
    with driving(wired()) as driver:
        pull(driver)
        driver.service.request("reboot:pto")
        assert "pto is cut off" in driver.until_failed()
        time.sleep(0.5)
        driver.bench.reset()
        driver.cycle(6)
        assert not driver.reading["link_failed"]
        assert driver.truth.powered == 0


def test_a_reset_that_cannot_reach_a_device_leaves_the_link_failed():
    with driving(wired(timeout_s=0.2)) as driver:
        driver.service.request("cut:pto")
        driver.until_failed()
        driver.bench.reset()
        assert driver.reading["link_failed"]
        assert "reset failed: pto" in driver.bench.messages()[0]


def test_a_command_that_is_not_a_number_lets_go():
    with driving(wired()) as driver:
        pull(driver)
        driver.cycle(pto_torque_nm=math.nan)
        driver.until(lambda: driver.truth.powered == 0, pto_torque_nm=1.0)
        assert "not a number" in driver.bench.messages()[0]


def test_the_emergency_stop_is_unsafe_when_pressed_and_when_silent():
    with driving(wired()) as driver:
        driver.service.request("emergency_stop")
        driver.until(lambda: not driver.reading["emergency_stop_clear"])
        driver.service.request("clear")
        driver.until(lambda: driver.reading["emergency_stop_clear"])
        driver.service.request("garbled:io")
        driver.until_failed()
        assert not driver.reading["emergency_stop_clear"]


def test_a_waiver_stands_in_for_a_missing_input_but_not_for_a_pressed_one():
    waived = {"hardware.waive": ["emergency_stop"]}
    with driving(wired(changes=waived | {"hardware.signals.emergency_stop": None})) as driver:
        assert driver.reading["emergency_stop_clear"]
    with driving(wired(changes=waived)) as driver:
        driver.service.request("emergency_stop")
        driver.until(lambda: not driver.reading["emergency_stop_clear"])


def test_a_read_only_pto_is_never_written_and_follows_the_run_permit():
    with driving(wired(changes={"pto_control.kind": "external", "loop.ramp_s": 0.1})) as driver:
        assert driver.bench.devices["pto"].outputs == {}
        driver.start(run_permit=True)
        driver.until(lambda: driver.reading["pto_torque_nm"] > 10)
        driver.service.request("drive_fault:pto")
        driver.until(lambda: driver.reading["pto_state"] == DriveState.FAULT)
        driver.service.request("clear")
        driver.until(lambda: driver.truth.powered == 2)
        driver.service.request("drive_fault:emulator")
        driver.until(lambda: driver.truth.powered == 0)


@pytest.mark.parametrize(
    ("point", "modulus"),
    [({"type": "i32"}, 2**32), ({"sign": -1}, 2**32), ({"modulus": 10**6}, 10**6)],
)
def test_the_encoder_counts_up_through_its_wrap(point, modulus):
    changes = {
        "hardware.devices.io.profile": {"base": "analog-coupler", "points": {"position": point}},
        "virtual.encoder_start_counts": modulus - 20,
    }
    with driving(wired(changes=changes)) as driver:
        assert driver.reading["encoder_counts"] == modulus - 20
        assert driver.reading["encoder_modulus"] == modulus
        driver.start(emulator_torque_nm=30.0)
        driver.until(lambda: 0 < driver.reading["encoder_counts"] < 10**5)


@pytest.mark.parametrize("profile", ["analog-coupler", "analog-coupler-stamped"])
def test_counts_over_their_times_give_the_true_speed(profile):
    frictionless = {f"virtual.{key}": 0.0 for key in ("emulator_coulomb_nm", "pto_coulomb_nm")}
    with driving(wired(changes=frictionless | {"hardware.devices.io.profile": profile})) as driver:
        driver.start(emulator_torque_nm=100.0)
        driver.until(lambda: driver.truth.speed_rad_s > 10)
        driver.until(lambda: driver.truth.zero_torque_s, enable=False)
        samples = [driver.cycle() or driver.reading.copy() for _ in range(50)]
        counts_per_s = np.polyfit(
            *zip(*((s["time_s"], s["encoder_counts"]) for s in samples), strict=True), 1
        )[0]
        assert counts_per_s * 2 * math.pi / 16384 == pytest.approx(
            driver.truth.speed_rad_s, rel=0.1
        )


def test_zero_torque_on_an_output_with_an_offset_is_not_zero_volts():
    command = {"device": "io", "point": "ao1", "scale": 100, "offset": -500}
    rig = wired(changes=ANALOG | {"hardware.signals.emulator_command": command})
    with serving(rig) as (rig, service):
        with Driver(rig, service) as driver:
            pull(driver)
        assert service.harness.terminals["io"].outputs["ao1"] == pytest.approx(5.0, abs=1e-3)


def test_a_drive_found_in_fault_is_cleared_only_on_request():
    with serving(wired()) as (rig, service):
        service.request("drive_fault:pto")
        wait_for(lambda: service.harness.fault_s)
        with pytest.raises(InputError, match=r"pto drive is in fault.*--reset"):
            MixedRig(rig).open()
        with Driver(rig.changed({"hardware.reset_on_connect": True}), service) as driver:
            assert "sent a reset" in driver.bench.messages()[0]
            assert driver.truth.starts == 0


def test_a_counter_too_narrow_for_the_top_speed_is_refused():
    narrow = {"base": "analog-coupler", "points": {"position": {"modulus": 16384}}}
    rig = wired(changes={"hardware.devices.io.profile": narrow})
    with serving(rig) as (rig, _), pytest.raises(InputError, match="wraps at 16384 counts"):
        MixedRig(rig).open()


@pytest.mark.parametrize("bus", ["tcp", "rtu"])
def test_a_bench_that_is_not_there_is_refused_with_its_address(bus, tmp_path):
    with pytest.raises(InputError, match=r"bus emulator cannot reach .*virtual-rig"):
        MixedRig(relocated(wired(bus), tmp_path)).open()


def test_one_bench_may_span_canopen_and_modbus():
    changes = {
        "hardware.canopen.can": {"interface": "serial", "channel": "can", "timeout_s": 1.0},
        "hardware.devices.pto": {"bus": "can", "address": 2, "profile": "cia402-cst"},
        "hardware.devices.pto.link_loss": {"reaction": "fault", "timeout_s": 1.0},
    }
    with driving(wired(changes=changes)) as driver:
        pull(driver)
        driver.service.request("garbled:io")
        driver.until_failed()
        driver.until(lambda: driver.truth.powered == 0)
