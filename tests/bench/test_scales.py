"""A flawless bench against the full-scale simulation. The conversions here are written out anew."""

import math

import numpy as np
import pytest

from emulator import scaling
from emulator.analysis.simulation import simulate
from emulator.bench.run import run_bench
from emulator.recording.reader import open_run

GEARING = 27 / 0.3
FULL_SCALE = (
    "elevation_m",
    "heave_m",
    "velocity_m_s",
    "excitation_force_n",
    "restoring_force_n",
    "radiation_force_n",
    "pto_force_n",
)


def flawless(reference, mu, **changes):
    """The reference device on a bench whose machines and flywheels suit the Froude factor."""
    size = (710 / 71.5) / mu**4
    bench = {"virtual": None, "sensors.torque_range_nm": 500 * size}
    for side, inertia in (("emulator", (25500 + 13435) / GEARING**2), ("pto", 1.7)):
        machine = reference.need(side)
        for key in ("rated_power_w", "rated_torque_nm", "max_torque_nm"):
            bench[f"{side}.{key}"] = getattr(machine, key) * size
        bench[f"{side}.inertia_kg_m2"] = inertia / mu**4.5
    bench |= {
        "dc_bus.capacitance_f": 0.006 * size,
        "dc_bus.dump_resistance_ohm": 10 / size,
        "dc_bus.dump_rated_power_w": 5000 * size,
    }
    return reference.changed(bench | changes)


def errors(rig, mu, sea, folder, ideal=None):
    """Each channel's RMS error, relative to its own standard deviation."""
    ideal = ideal or open_run(simulate(rig, sea, 40 * mu**0.5, folder / "ideal").folder).read()
    rows = open_run(run_bench(rig, sea, 40, folder / "bench", fast=True).folder).read(None, 0, 33)
    rows["speed_rpm"] = rows["speed_rpm"] * math.pi / 30 / GEARING
    rows["shaft_torque_nm"] = rows["shaft_torque_nm"] * GEARING * mu**4
    pairs = {name: name for name in FULL_SCALE}
    pairs |= {"speed_rpm": "velocity_m_s", "shaft_torque_nm": "pto_force_n"}
    found = {}
    for ours, theirs in pairs.items():
        expected = np.interp(rows["time_s"] * mu**0.5, ideal["time_s"], ideal[theirs])
        found[ours] = np.sqrt(np.mean((rows[ours] - expected) ** 2)) / expected.std()
    return found


@pytest.mark.parametrize(
    ("mu", "sea", "changes"),
    [
        (0.5, "SS3", {}),
        (1.0, "SS3", {}),
        (1.77516, "SS6", {}),
        (4.0, "SS3", {"pto_control.stiffness_n_per_m": -40000, "pto_control.mass_kg": 8000}),
        (9.0, "regular:h=1,t=5", {"drivetrain.min_tension_n": None, "pto_control.pretension_n": 0}),
    ],
)
def test_a_flawless_bench_scaled_back_is_the_full_scale_device(
    reference, tmp_path, mu, sea, changes
):
    found = errors(flawless(reference, mu, **changes), mu, sea, tmp_path)
    assert max(found.values()) < 0.005, found


def test_the_motion_matches_at_100_hz_too(reference, tmp_path):
    """The shaft torque is left out: at this rate it shows the steps of the held commands."""
    found = errors(flawless(reference, 1.5, **{"loop.rate_hz": 100}), 1.5, "SS3", tmp_path)
    assert max(found["heave_m"], found["velocity_m_s"], found["speed_rpm"]) < 0.005


@pytest.mark.parametrize("quantity", ["time", "shaft_speed", "torque", "inertia"])
def test_a_wrong_root_of_mu_cannot_pass(reference, tmp_path, monkeypatch, quantity):
    rig = flawless(reference, 1.5, **{"limits.stroke_m": None})
    ideal = open_run(simulate(rig, "SS2", 40 * 1.5**0.5, tmp_path / "ideal").folder).read()
    monkeypatch.setitem(scaling.BENCH_EXPONENTS, quantity, scaling.BENCH_EXPONENTS[quantity] - 0.5)
    assert max(errors(rig, 1.5, "SS2", tmp_path, ideal).values()) > 0.05
