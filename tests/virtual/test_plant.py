import math

import numpy as np
import pytest

from emulator.bench.run import run_bench
from emulator.hardware.interface import COMMAND, DriveState
from emulator.jit import struct
from emulator.recording.reader import open_run
from emulator.virtual.plant import Plant
from emulator.virtual.rig import VirtualRig

J_EMULATOR, J_PTO = 0.3633, 0.1285


@pytest.fixture
def plant(reference):
    """A flawless plant with both drives enabled, but for the flaws given."""

    def build(**flaws):
        built = Plant(reference.changed({"virtual": flaws}))
        built.sides["enabled"] = True
        return built

    return build


def history(plant, field, seconds, step_s=0.001):
    values = []
    for _ in range(round(seconds / step_s)):
        plant.advance(step_s)
        values.append(plant.state[field])
    return np.array(values)


def test_a_torque_accelerates_both_inertias_and_the_shaft_carries_the_ptos_share(plant):
    rig = plant(emulator_inertia_error=0.03, torque_gain=0.97)
    rig.emulator["command_nm"], rig.pto["command_nm"] = 50, 20
    rig.advance(1.0)
    acceleration = 0.97 * 30 / (1.03 * J_EMULATOR + J_PTO)
    assert rig.emulator["speed_rad_s"] == pytest.approx(acceleration, rel=1e-6)
    assert rig.state["transducer_nm"] == pytest.approx(0.97 * 20 + J_PTO * acceleration, rel=1e-4)
    assert rig.state["encoder_counts"] == pytest.approx(acceleration / 2 * 16384 / math.tau, abs=3)


def test_the_shaft_rings_at_its_two_mass_frequency_and_decays_as_its_damping_says(plant):
    rig = plant(shaft_stiffness_nm_per_rad=8000, shaft_damping_nm_s=1.0)
    rig.state["twist_rad"] = 0.01
    twist = history(rig, "twist_rad", 0.5)
    reduced = J_EMULATOR * J_PTO / (J_EMULATOR + J_PTO)
    decay, t = 1 / (2 * reduced), 0.001 * np.arange(1, 501)
    omega = math.sqrt(8000 / reduced - decay**2)
    expected = 0.01 * np.exp(-decay * t) * (np.cos(omega * t) + decay / omega * np.sin(omega * t))
    assert twist == pytest.approx(expected, abs=3e-5)


def test_the_shaft_sticks_below_its_friction_and_reaches_the_viscous_speed_above(plant):
    rig = plant(emulator_coulomb_nm=1.2, pto_coulomb_nm=0.5, emulator_viscous_nm_s=0.5)
    rig.emulator["command_nm"] = 1.1
    rig.advance(1.0)
    assert abs(rig.state["angle_rad"]) < 1e-9
    rig.emulator["command_nm"] = 11.7
    rig.advance(15.0)
    assert rig.emulator["speed_rad_s"] == pytest.approx((11.7 - 1.7) / 0.5, rel=1e-5)


def test_a_drive_lags_and_weakens_above_rated_speed(plant):
    rig = plant(torque_lag_s=0.003)
    rig.emulator["command_nm"] = 100
    rig.advance(0.003)
    assert rig.emulator["torque_nm"] == pytest.approx(100 * (1 - 1 / math.e))
    rig = plant()
    rig.sides["speed_rad_s"], rig.emulator["command_nm"] = 3000 * math.pi / 30, 1000
    rig.advance(1e-4)
    assert rig.emulator["torque_nm"] == pytest.approx(388 / 2)


def test_the_transducer_has_its_offset_and_the_noise_that_its_filter_leaves(plant):
    flaws = {"transducer_offset_nm": 3.0, "transducer_noise_nm": 0.5}
    assert history(plant(**flaws), "transducer_nm", 10).std() == pytest.approx(0.5, rel=0.03)
    filtered = history(plant(**flaws, transducer_filter_s=0.002), "transducer_nm", 20)
    assert filtered.mean() == pytest.approx(3.0, abs=0.01)
    assert filtered.std() == pytest.approx(0.5 * math.sqrt(1e-4 / (2 * 0.002)), rel=0.04)


def test_braking_energy_goes_to_the_capacitor_and_then_the_dump_load_never_the_grid(plant):
    rig = plant(machine_efficiency=1.0)
    rig.sides["speed_rad_s"], rig.emulator["command_nm"] = 200.0, -(J_EMULATOR + J_PTO) * 200
    volts = history(rig, "dc_voltage_v", 1.0)
    stored_j = 0.5 * 0.006 * (volts[-1] ** 2 - 540**2)
    kinetic_j = 0.5 * (J_EMULATOR + J_PTO) * 200**2
    assert rig.state["dumped_j"] + stored_j == pytest.approx(kinetic_j, rel=1e-4)
    assert rig.state["grid_j"] == 0
    assert volts[100:].min() > 648 and volts.max() < 682


def test_the_energy_balance_closes_with_every_flaw_under_rough_commands(reference):
    rig, random = Plant(reference), np.random.default_rng(1)
    rig.sides["enabled"] = True
    for i in range(4000):
        rig.emulator["command_nm"] = 50 + 200 * math.cos(i / 80) + random.normal(0, 20)
        rig.pto["command_nm"] = 50 + 0.1 * rig.pto["speed_rad_s"]
        rig.advance(0.005)
    assert rig.state["dumped_j"] > 0.1 * rig.state["grid_j"] > 1000
    assert abs(rig.energy_imbalance_j()) < 1e-3 * rig.state["friction_j"]


def test_the_recorded_channels_account_for_the_ptos_power(reference, tmp_path):
    rig = reference.changed({"virtual": {"machine_efficiency": 1.0}})
    rows = open_run(run_bench(rig, "SS4", 30, tmp_path / "run", fast=True).folder).read()
    shaft_w = rows["true_shaft_torque_nm"] * rows["true_speed_rpm"] * math.pi / 30
    assert rows["pto_electrical_power_w"].mean() == pytest.approx(shaft_w.mean(), rel=2e-3)


def test_a_command_arrives_its_delay_later_and_a_silent_loop_loses_its_torque(reference):
    rig = VirtualRig(reference.changed({"virtual": {"command_delay_cycles": 2}}))
    command, delivered = struct(COMMAND, emulator_torque_nm=10, enable=True), []
    for cycle in range(5):
        rig.read(cycle * 0.001)
        delivered.append(rig.reading["emulator_torque_nm"][0])
        rig.write(command)
    assert delivered == [0, 0, 0, 10, 10]
    rig.read(5.0)
    assert rig.reading["emulator_state"] == DriveState.FAULT
    coasting = 10 * (0.002 + 0.25) / (J_EMULATOR + J_PTO)
    assert rig.truth["speed_rad_s"] == pytest.approx(coasting, rel=1e-3)
