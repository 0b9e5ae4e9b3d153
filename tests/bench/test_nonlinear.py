"""Friction compensation, drag and end stops, on a flawless bench and in `simulate`."""

import math

import numpy as np
import pytest

from emulator import open_run, run_bench, simulate

MU = (710 / 71.5) ** 0.25
FORCE_PER_TORQUE = 27 / 0.3 * MU**4
STOPS = {
    "wec.end_stop_m": 0.5,
    "wec.end_stop_stiffness_n_per_m": 1e6,
    "wec.end_stop_damping_n_s_per_m": 5e4,
}
FRICTION = {
    "pto_control.friction_coulomb_n": 4e3,
    "pto_control.friction_viscous_n_s_per_m": 1e4,
    "pto_control.friction_factor": 0.7,
    "pto_control.friction_dead_band_m_s": 0.1,
}


@pytest.fixture
def flawless(reference):
    return reference.changed({"virtual": None, "loop.mode": "torque"})


def on_the_bench(rig, folder):
    result = run_bench(rig, "SS3", 30, folder, fast=True)
    assert result.state == "finished"
    return open_run(folder).read(None, 5, 23)


@pytest.mark.parametrize(
    "changes", [{"wec.drag_n_s2_per_m2": 4e4}, STOPS, FRICTION], ids=["drag", "stops", "friction"]
)
def test_the_bench_moves_as_the_simulation_does_and_not_as_the_linear_floater(
    flawless, tmp_path, changes
):
    rows = on_the_bench(flawless.changed(changes), tmp_path / "bench")

    def error(rig, name):
        ideal = open_run(simulate(rig, "SS3", 30 * MU**0.5, tmp_path / name).folder).read()
        expected = np.interp(rows["time_s"] * MU**0.5, ideal["time_s"], ideal["velocity_m_s"])
        return math.sqrt(np.mean((rows["velocity_m_s"] - expected) ** 2)) / expected.std()

    assert error(flawless.changed(changes), "same") < 0.005
    assert error(flawless, "linear") > 0.05


def test_the_pto_cancels_its_share_of_the_friction_outside_the_dead_band(flawless, tmp_path):
    rows = on_the_bench(flawless.changed(FRICTION), tmp_path / "bench")
    velocity = rows["velocity_m_s"]
    helping_n = 45e3 + 30e3 * velocity - rows["pto_command_nm"] * FORCE_PER_TORQUE
    inside, outside = abs(velocity) < 0.095, abs(velocity) > 0.105
    expected_n = 0.7 * (1e4 * velocity + 4e3 * np.sign(velocity))
    assert min(inside.sum(), outside.sum()) > 1000
    assert abs(helping_n[inside]).max() < 50
    assert abs(helping_n - expected_n)[outside].max() < 50
