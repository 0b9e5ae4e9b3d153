"""The protections, run as plain Python so that their branches can be counted."""

import math
import runpy
from types import SimpleNamespace
from unittest import mock

import coverage
import pytest

from emulator.bench import protections
from emulator.bench.trips import Trip
from emulator.hardware.interface import READING, DriveState, Signal

DT = 0.001
ALL = sum(Signal)

with mock.patch("emulator.jit.kernel", lambda function: function):
    plain = SimpleNamespace(**runpy.run_path(protections.__file__))


class Bench:
    """A sound rig at rest, with round ratings. Changes are named as `g_stall_s` or `r_age_s`."""

    def __init__(self, **changes):
        self.g = SimpleNamespace(**dict.fromkeys(protections.GUARD.names, 0.0))
        self.r = SimpleNamespace(**dict.fromkeys(READING.names, 0))
        self.c = SimpleNamespace(angle=0, speed=0, acceleration=0, torque=0, slip=0)
        self.sent = SimpleNamespace(emulator_torque_nm=0, pto_torque_nm=0, enable=True)
        know = vars(self.g).update
        know(stall_s=0.25, stale_s=0.1, overvoltage_v=750, undervoltage_v=400)
        know(max_speed=300, stroke_m=3, max_shaft_torque=400, max_torque_rate=1e4)
        know(max_tracking=math.inf, max_emulator_c=130, max_pto_c=130, max_dump_c=300)
        know(heave_per_angle=0.01, count_rad=0.001, max_acceleration=1000, rated_speed=150)
        know(emulator_inertia=0.5, emulator_gain=1, emulator_rated=200, emulator_thermal_s=1)
        know(pto_inertia=0.1, pto_rated=100, pto_thermal_s=1)
        know(chopper_off_v=650, dump_rated_w=1000, dump_time_s=1)
        know(commands_pto=True, signs_known=True, drives_started=True)
        vars(self.r).update(available=ALL, dc_voltage_v=540, emergency_stop_clear=True)
        vars(self.r).update(emulator_state=DriveState.RUNNING, pto_state=DriveState.RUNNING)
        vars(self.c).update(floater_speed=0, period_s=DT, tracker_bandwidth=200)
        self.noisy = True
        self.change(**changes)

    def change(self, **changes):
        for name, value in changes.items():
            part, _, field = name.partition("_")
            assert hasattr(getattr(self, part), field)
            setattr(getattr(self, part), field, value)

    def run(self, duration_s):
        """The first trip, and when it came."""
        for cycle in range(1, round(duration_s / DT) + 1):
            self.r.shaft_torque_nm += 1e-6 * self.noisy
            plain.note_encoder(self.g, self.r, self.c, DT)
            plain.note_loads(self.g, self.r, self.c, self.sent, DT)
            if trip := plain.first_fault(self.g, self.r, self.c, self.sent):
                return trip, cycle * DT
        return Trip.NONE, None


def without(*signals):
    return {"r_available": ALL - sum(signals)}


BOTH_DRIVES_BACKWARD = {"r_pto_speed_rad_s": -76, "r_emulator_speed_rad_s": -76}
#: The trip, what causes it in one cycle, and the least change that takes it away again.
LIMITS = [
    (Trip.LOOP_STALLED, {"g_gap_s": 0.26}, {"g_gap_s": 0.24}),
    (Trip.LOOP_STALLED, {"g_gap_s": 9}, {"sent_enable": False}),
    (Trip.LINK_FAILED, {"r_link_failed": True}, {"r_link_failed": False}),
    (Trip.STALE_READING, {"r_age_s": 0.11}, {"r_age_s": 0.09}),
    (Trip.STALE_READING, {"g_unread_s": 0.11}, {"g_unread_s": 0.09}),
    (Trip.EMERGENCY_STOP, {"r_emergency_stop_clear": False}, {"r_emergency_stop_clear": True}),
    (Trip.NON_FINITE, {"r_shaft_torque_nm": math.nan}, {"r_shaft_torque_nm": 0}),
    (Trip.NON_FINITE, {"r_pto_power_w": math.inf}, without(Signal.PTO_POWER)),
    (Trip.NON_FINITE, {"r_dc_voltage_v": math.nan}, without(Signal.DC_VOLTAGE)),
    (Trip.OVERVOLTAGE, {"r_dc_voltage_v": 751}, {"r_dc_voltage_v": 749}),
    (Trip.UNDERVOLTAGE, {"r_dc_voltage_v": 399}, {"r_dc_voltage_v": 401}),
    (Trip.DUMP_HEAT, {"g_dump_heat": 1.01}, {"g_dump_heat": 0.99}),
    (Trip.DUMP_TEMPERATURE, {"r_dump_temperature_c": 301}, {"r_dump_temperature_c": 299}),
    (Trip.DUMP_TEMPERATURE, {"r_dump_temperature_c": 301}, without(Signal.DUMP_TEMPERATURE)),
    (Trip.EMULATOR_FAULT, {"r_emulator_state": 3}, {"r_emulator_state": DriveState.UNKNOWN}),
    (Trip.PTO_FAULT, {"r_pto_state": DriveState.FAULT}, {"r_pto_state": DriveState.UNKNOWN}),
    (Trip.DRIVE_STOPPED, {"r_emulator_state": DriveState.OFF}, {"g_drives_started": False}),
    (Trip.DRIVE_STOPPED, {"r_pto_state": DriveState.OFF}, {"g_commands_pto": False}),
    (Trip.ENCODER_JUMP, {"g_angle_step": 0.07}, {"c_speed": 70}),
    (Trip.ENCODER_FROZEN, {"c_speed": 70}, {"r_round_trip_s": 0.001}),
    (Trip.SHAFT_TORQUE, {"c_torque": -401}, {"c_torque": -399}),
    (Trip.SHAFT_TORQUE, {"r_shaft_torque_nm": 401}, {"r_shaft_torque_nm": 399}),
    (Trip.TORQUE_RATE, {"g_rate_limited_s": 0.21}, {"g_rate_limited_s": 0.19}),
    (Trip.COUPLING_BROKEN, {"r_pto_speed_rad_s": -76}, {"r_pto_speed_rad_s": -74}),
    (Trip.COUPLING_BROKEN, {"r_pto_speed_rad_s": -76}, {"g_signs_known": False}),
    (Trip.SENSOR_REVERSED, BOTH_DRIVES_BACKWARD, without(Signal.PTO_SPEED)),
    (
        Trip.LOST_TRACKING,
        {"g_max_tracking": 30, "c_slip": -16, "c_floater_speed": 15},
        {"c_slip": 0},
    ),
    (Trip.OVERSPEED, {"r_emulator_speed_rad_s": -301}, without(Signal.EMULATOR_SPEED)),
    (Trip.OVERSPEED, {"g_max_speed": 10, "c_speed": 11}, {"c_speed": 9}),
    (Trip.OVERSPEED, {"g_max_speed": 10, "c_speed": 9, "c_acceleration": 60}, {"c_speed": 8}),
    (Trip.STROKE, {"c_angle": -301}, {"c_angle": -299}),
    (Trip.STROKE, {"c_angle": 301}, {"g_drives_started": False}),
    (Trip.EMULATOR_HEAT, {"g_emulator_heat": 1.11}, {"g_emulator_heat": 1.09}),
    (Trip.PTO_HEAT, {"g_pto_heat": 1.11}, {"g_pto_heat": 1.09}),
    (Trip.EMULATOR_TEMPERATURE, {"r_emulator_temperature_c": 131}, {"g_max_emulator_c": 132}),
    (Trip.PTO_TEMPERATURE, {"r_pto_temperature_c": 131}, without(Signal.PTO_TEMPERATURE)),
]


@pytest.mark.parametrize(("trip", "fault", "cure"), LIMITS, ids=[row[0].name for row in LIMITS])
def test_each_limit_trips_just_past_it_and_not_before(trip, fault, cure):
    assert Bench(**fault).run(DT) == (trip, DT)
    assert Bench(**fault | cure).run(DT) == (Trip.NONE, None)


def test_a_reason_to_coast_is_found_before_a_reason_to_brake():
    for trip, fault, _ in LIMITS:
        if trip < Trip.OVERSPEED:
            assert Bench(**fault, r_emulator_temperature_c=200).run(DT)[0] == trip


def loaded(torque_nm, **changes):
    """Both machines hold the shaft still against each other."""
    torques = ("sent_emulator_torque_nm", "sent_pto_torque_nm", "c_torque")
    return Bench(**dict.fromkeys(torques, torque_nm) | changes)


def time_to_heat(load, limit):
    return pytest.approx(math.log(load / (load - limit)), rel=0.01)


def test_machines_heat_as_the_square_of_their_torque():
    assert loaded(200).run(2) == (Trip.PTO_HEAT, time_to_heat(4, 1.1))
    assert loaded(300, g_pto_rated=300).run(2) == (Trip.EMULATOR_HEAT, time_to_heat(2.25, 1.1))
    assert loaded(100).run(5)[0] == Trip.NONE


def test_an_outside_pto_heats_by_its_own_reading_or_else_by_the_shaft_torque():
    outside = {"g_commands_pto": False, "sent_pto_torque_nm": 0}
    assert loaded(200, **outside, r_pto_torque_nm=150).run(2)[1] == time_to_heat(2.25, 1.1)
    assert loaded(200, **outside, **without(Signal.PTO_TORQUE)).run(2)[1] == time_to_heat(4, 1.1)


def test_the_dump_resistor_heats_by_its_current_or_else_by_all_that_the_shaft_returns():
    measured = Bench(r_dc_voltage_v=660, r_dump_current_a=5)
    assert measured.run(2) == (Trip.DUMP_HEAT, time_to_heat(3.3, 1))
    turning = {"c_speed": 100, "r_pto_speed_rad_s": 100, "g_angle_step": 0.1}
    braking = {"sent_emulator_torque_nm": -30, **turning, **without(Signal.DUMP_CURRENT)}
    assert Bench(**braking, r_dc_voltage_v=660).run(2) == (Trip.DUMP_HEAT, time_to_heat(3, 1))
    assert Bench(**braking, r_dc_voltage_v=600).run(2)[0] == Trip.NONE


def test_a_still_encoder_trips_under_a_torque_that_friction_cannot_hold():
    trip, time_s = Bench(sent_emulator_torque_nm=50).run(1)
    assert trip == Trip.ENCODER_FROZEN and time_s < 0.1
    assert Bench(sent_emulator_torque_nm=5).run(5)[0] == Trip.NONE


def test_acceleration_against_the_torque_trips_unless_the_timing_could_explain_it():
    turning = {"c_speed": 100, "r_pto_speed_rad_s": 100, "g_angle_step": 0.1}
    pushed = {"sent_emulator_torque_nm": 15, **turning}
    trip, time_s = Bench(**pushed, c_acceleration=-30).run(1)
    assert trip == Trip.SENSOR_REVERSED and time_s < 0.2
    assert Bench(**pushed, c_acceleration=30).run(1)[0] == Trip.NONE
    assert Bench(**pushed, c_acceleration=-30, r_round_trip_s=0.005).run(1)[0] == Trip.NONE
    assert Bench(**pushed, c_acceleration=-90, r_round_trip_s=0.005).run(1)[0] == trip


def test_pto_torque_that_misses_the_transducer_trips_and_a_sudden_release_does_not():
    broken, released = loaded(200, g_pto_thermal_s=600), loaded(200, g_pto_thermal_s=600)
    assert broken.run(0.5)[0] == released.run(0.5)[0] == Trip.NONE
    broken.change(c_torque=0, sent_emulator_torque_nm=0)
    released.change(c_torque=0, sent_emulator_torque_nm=0, sent_pto_torque_nm=0)
    trip, time_s = broken.run(0.5)
    assert trip == Trip.COUPLING_BROKEN and time_s < 0.05
    assert released.run(0.5)[0] == Trip.NONE


def test_a_still_transducer_trips_only_when_the_load_has_changed():
    bench = Bench()
    bench.noisy = False
    assert bench.run(1)[0] == Trip.NONE
    bench.change(sent_pto_torque_nm=20)
    assert bench.run(0.1)[0] == Trip.TRANSDUCER_FROZEN


def test_these_tests_take_every_branch():
    measured = coverage.Coverage(branch=True, data_file=None, include=protections.__file__)
    with measured.collect():
        with mock.patch("emulator.jit.kernel", lambda function: function):
            runpy.run_path(protections.__file__)
        for row in LIMITS:
            test_each_limit_trips_just_past_it_and_not_before(*row)
        for name, test in globals().items():
            if name.startswith("test_") and "branch" not in name and not test.__code__.co_argcount:
                test()
    assert measured.report(show_missing=True) == 100
