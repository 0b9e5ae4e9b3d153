"""The bundled devices on their benches."""

import math

import numpy as np
import pytest
from scipy.optimize import brentq

from emulator import load_rig, open_run, run_bench, simulate
from emulator.hydro.floater import load_floater
from emulator.scaling import Scaling

SEAS = [
    (name, sea) for name in ("wecfarm", "wavebot", "wavestar") for sea in load_rig(name).sea_states
]


def test_wecfarm_has_its_published_drive_train_and_natural_periods():
    rig = load_rig("wecfarm")
    floater, drivetrain_kg = load_floater(rig), rig.drivetrain.equivalent_mass_kg
    assert drivetrain_kg == pytest.approx(22.08, abs=0.005)
    assert Scaling.from_rig(rig).force_per_torque == pytest.approx(188.5, abs=0.05)
    for mass_kg, period_s in ((0, 1.00), (drivetrain_kg, 1.19)):
        omega = brentq(lambda w, m: floater.impedance(w).imag + w * m, 3, 10, args=(mass_kg,))
        assert math.tau / omega == pytest.approx(period_s, rel=0.06)


@pytest.mark.parametrize(("name", "sea"), SEAS)
def test_each_device_runs_in_each_of_its_seas_within_its_machines(name, sea, tmp_path):
    result = run_bench(load_rig(name), sea, 60, tmp_path / "run", fast=True)
    assert result.state == "finished"
    assert result.summary["emulator_saturated_cycles"] == 0
    assert result.summary["speed_error"] < 0.01


def test_latching_beats_the_best_damper_on_the_bench_as_in_simulation(tmp_path):
    rig = load_rig("wavebot", ["pto_control.kind=python"])
    sea, omega = "regular:h=0.1,t=3.5", math.tau / 3.5
    added, radiation, excitation = load_floater(rig).coefficients.at(omega)
    impedance = complex(radiation, omega * (858 + 200 + added) - 23900 / omega)
    damper_w = abs(0.05 * excitation) ** 2 / (4 * (radiation + abs(impedance)))
    most_w = abs(0.05 * excitation) ** 2 / (8 * radiation)
    bench = run_bench(rig, sea, 26, tmp_path / "bench", fast=True)
    assert bench.state == "finished"
    powers_w = []
    for folder in (bench.folder, simulate(rig, sea, 26, tmp_path / "ideal").folder):
        rows = open_run(folder).read(None, 14, 21)
        powers_w.append(np.mean(rows["pto_force_n"] * rows["velocity_m_s"]))
        assert damper_w < powers_w[-1] < most_w
        velocity = abs(rows["velocity_m_s"])
        assert np.mean(velocity < 0.1 * velocity.max()) > 1 / 3  # a sine's share is 6 %
    assert powers_w[0] == pytest.approx(powers_w[1], rel=0.05)
