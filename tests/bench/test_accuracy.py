"""A small seeded part of the accuracy benchmark."""

import math

import numpy as np
import pytest

from benchmarks.rigs import PUBLISHED, REACTIVE, random_rig, reference_rig, try_sea
from emulator.bench.commission import measure_rig
from emulator.bench.loop import Loop
from emulator.config.calibration import load_calibration
from emulator.config.rig import load_rig

DURATION_S = 120.0
HARDEST = {
    "virtual.torque_lag_s": 0.006,
    "virtual.command_delay_cycles": 2,
    "virtual.emulator_coulomb_nm": 2.4,
    "virtual.pto_coulomb_nm": 1.0,
    "virtual.shaft_stiffness_nm_per_rad": 4000,
}
FOLLOW = HARDEST | {"loop.mode": "follow"}


@pytest.mark.parametrize(
    ("rig", "calmest", "others"),
    [
        (reference_rig(FOLLOW | {"virtual.emulator_inertia_error": -0.75}), 0.005, 0.005),
        (reference_rig(FOLLOW | {"virtual.emulator_inertia_error": 1.0}), 0.005, 0.005),
        (random_rig(1, "follow", 1000.0).changed(REACTIVE), 0.005, 0.005),
        (reference_rig(HARDEST | {"virtual.emulator_inertia_error": -0.05}), 0.025, 0.015),
        (random_rig(3, "torque", 100.0).changed(REACTIVE), 0.025, 0.015),
    ],
    ids=["follow light", "follow heavy", "follow random", "torque 1 kHz", "torque 100 Hz"],
)
def test_a_rig_that_has_measured_itself_follows_the_ideal_floater(rig, calmest, others):
    calibration = measure_rig(rig, fast=True).calibration
    assert try_sea(rig, calibration, "SS1", DURATION_S).speed_error < calmest
    assert try_sea(rig, calibration, "SS5", DURATION_S / 2).speed_error < others


def test_the_published_method_is_as_poor_as_on_the_real_bench_and_worst_in_the_calmest_sea():
    rig = reference_rig(PUBLISHED)
    calmest, roughest = (try_sea(rig, None, sea, DURATION_S).speed_error for sea in ("SS1", "SS6"))
    assert 0.1 < roughest < calmest < 0.5


@pytest.mark.parametrize(
    "without",
    [
        {"compensation.delay": False},
        {"compensation.friction": False},
        {"compensation.torque_gain": False},
        {"compensation.inertia": False},
        {"compensation.friction_factor": 0.6},
        {"compensation.friction_dead_band_rpm": 100.0},
    ],
    ids=str,
)
def test_each_compensation_is_needed_for_torque_modes_target(without):
    calibration = load_calibration(load_rig("reference").calibration)
    rig = reference_rig({"loop.rate_hz": 100.0})
    assert try_sea(rig, calibration, "SS2", 60).speed_error < 0.015
    assert try_sea(rig.changed(without), calibration, "SS2", 60).speed_error > 0.015


def follow_with_a_weak_emulator(torque_nm):
    weak = {"emulator.rated_torque_nm": torque_nm, "emulator.max_torque_nm": torque_nm}
    rig = reference_rig(weak | {"loop.mode": "follow"})
    return try_sea(rig, load_calibration(load_rig("reference").calibration), "regular:h=1,t=4", 30)


def test_brief_saturation_is_counted_and_does_not_wind_follow_mode_up():
    outcome = follow_with_a_weak_emulator(136.0)
    assert outcome.saturated and outcome.trip is None
    assert outcome.speed_error < 0.05


def test_lasting_saturation_trips_follow_mode():
    outcome = follow_with_a_weak_emulator(100.0)
    assert outcome.trip == "lost_tracking" and math.isnan(outcome.speed_error)


def test_torque_mode_makes_up_for_the_cycles_that_a_busy_host_misses(monkeypatch):
    random = np.random.default_rng(1)

    def run_with_stalls(loop, cycles):
        for _ in range(cycles):
            loop._ticks += int(random.integers(5, 30)) if random.uniform() < 0.02 else 1
            if loop.cycle(loop._ticks / 1000):
                return

    monkeypatch.setattr(Loop, "run_on_virtual_clock", run_with_stalls)
    assert try_sea(load_rig("reference"), None, "SS3", 60).speed_error < 0.01
