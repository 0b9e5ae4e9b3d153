from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from emulator.errors import InputError
from emulator.hydro.floater import load_floater
from emulator.hydro.ideal import DrivenFloater, IdealPto, Simulation, simulate_floater
from emulator.waves.excitation import Excitation

OMEGA = 2 * np.pi / 5
RAMP_S = 4.0
CABLE = IdealPto(45e3, 30e3, drivetrain_mass_kg=13770.0, min_tension_n=5e3)


@pytest.fixture(scope="module")
def floater(reference):
    return load_floater(reference)


def wave(force_n):
    phase = 2 * np.pi * np.arange(1000) / 1000
    return Excitation("wave", 0.005, np.cos(phase), force_n * np.cos(phase), periodic=True)


def error(found, expected):
    return np.linalg.norm(found - expected) / np.linalg.norm(expected)


def impedance(floater, mass_kg=0.0, damping=0.0, stiffness=0.0):
    mass_kg += floater.total_mass_kg
    stiffness += floater.stiffness_n_per_m
    return floater.radiation.response(OMEGA) + damping + 1j * (OMEGA * mass_kg - stiffness / OMEGA)


def solved_by_scipy(floater, pto, force_n, time_s):
    """Velocity from the equations as the manual states them, with the mass loop iterated."""
    a, b, c = floater.radiation.state_space()

    def slope(t, x):
        z, v = x[:2]
        ramp = np.sin(np.pi / 2 * min(t / RAMP_S, 1)) ** 2
        force = ramp * force_n * np.cos(OMEGA * t) - c @ x[2:] - floater.stiffness_n_per_m * z
        force -= floater.drag_n_s2_per_m2 * v * abs(v)
        if (depth := abs(z) - floater.end_stop_m) > 0:
            push = floater.end_stop_stiffness_n_per_m * depth
            force -= np.sign(z) * max(push + floater.end_stop_damping_n_s_per_m * v * np.sign(z), 0)
        law = ramp * pto.pretension_n + pto.damping_n_s_per_m * v + pto.stiffness_n_per_m * z
        if abs(v) > pto.friction_dead_band_m_s:
            law -= pto.friction_viscous_n_s_per_m * v + pto.friction_coulomb_n * np.sign(v)
        limit = min(pto.max_force_n, pto.machine_force_n / max(1, abs(v) / pto.rated_velocity_m_s))
        least = -np.inf if pto.min_tension_n is None else ramp * pto.min_tension_n
        acceleration = 0.0
        for _ in range(15 if pto.mass_kg else 1):
            command = max(min(max(law + pto.mass_kg * acceleration, least), limit), -limit)
            acceleration = (force - command) / (floater.total_mass_kg + pto.drivetrain_mass_kg)
        return [v, acceleration, *(a @ x[2:] + b * v)]

    start = np.zeros(2 + len(b))
    return solve_ivp(slope, time_s[[0, -1]], start, t_eval=time_s, rtol=1e-9, atol=1e-10).y[1]


@pytest.mark.parametrize("step_s", [None, 0.5])
def test_a_linear_device_settles_to_force_over_impedance(floater, step_s):
    pto = IdealPto(0.0, 30e3, -40e3, 5e3, drivetrain_mass_kg=13770.0)
    run = simulate_floater(floater, wave(1e5), pto, 200, RAMP_S, step_s=step_s)
    late = run["time_s"] > 150
    velocity = 1e5 / impedance(floater, 18770, 30e3, -40e3) * np.exp(1j * OMEGA * run["time_s"])
    force = (30e3 + 1j * (OMEGA * 18770 + 40e3 / OMEGA)) * velocity
    assert error(run["velocity_m_s"][late], velocity.real[late]) < 1e-6
    assert error(run["pto_force_n"][late], force.real[late]) < 1e-6


STOPS = {"end_stop_m": 0.7, "end_stop_stiffness_n_per_m": 2e7, "end_stop_damping_n_s_per_m": 3e5}


@pytest.mark.parametrize(
    ("hull", "changes"),
    [
        ({}, {"damping_n_s_per_m": 60e3}),
        ({}, {"max_force_n": 70e3, "mass_kg": 10e3}),
        ({}, {"machine_force_n": 80e3, "rated_velocity_m_s": 0.8, "min_tension_n": None}),
        ({}, {"damping_n_s_per_m": 3e6, "max_force_n": 60e3}),
        ({}, {"friction_coulomb_n": 5e3, "friction_viscous_n_s_per_m": 2e3}),
        ({}, {"friction_coulomb_n": 5e3, "friction_dead_band_m_s": 0.3}),
        ({"drag_n_s2_per_m2": 4e4}, {}),
        (STOPS, {}),
    ],
)
def test_each_nonlinearity_agrees_with_scipy(floater, hull, changes):
    floater, pto = replace(floater, **hull), replace(CABLE, **changes)
    coarse = wave(1e5)
    coarse = Excitation("wave", 0.04, coarse.elevation_m[::8], coarse.force_n[::8], periodic=True)
    run = simulate_floater(floater, coarse, pto, 12, RAMP_S)
    expected = solved_by_scipy(floater, pto, 1e5, run["time_s"])
    without = simulate_floater(
        replace(floater, drag_n_s2_per_m2=0.0, end_stop_m=np.inf),
        coarse,
        IdealPto(45e3, pto.damping_n_s_per_m, 0.0, pto.mass_kg, 13770.0),
        12,
        RAMP_S,
    )
    assert error(run["velocity_m_s"], expected) < 1e-4
    assert error(without["velocity_m_s"], expected) > 1e-2


def test_the_recorded_forces_add_up_to_mass_times_acceleration(floater):
    run = simulate_floater(floater, wave(2e5), CABLE, 30, RAMP_S)
    forces = run["excitation_force_n"] + run["restoring_force_n"] + run["radiation_force_n"]
    acceleration = np.gradient(run["velocity_m_s"], run["time_s"])
    assert error(forces - run["pto_force_n"], floater.total_mass_kg * acceleration) < 1e-3
    assert run["pto_command_n"][run["time_s"] > RAMP_S].min() == 5e3


def test_the_reference_pto_machine_is_scaled_up_to_twice_its_full_scale_rating(reference):
    pto = IdealPto.from_rig(reference)
    assert pto.machine_force_n == pytest.approx(2 * 710 * 27 / 0.3)
    assert pto.rated_velocity_m_s == pytest.approx(1500 * np.pi / 30 * 0.3 / 27)
    assert pto.drivetrain_mass_kg == pytest.approx(13770)
    assert IdealPto.from_rig(reference.changed({"pto": None})).machine_force_n == np.inf


@pytest.mark.parametrize(
    ("changes", "remedy"),
    [
        ({"stiffness_n_per_m": -160e3}, "stiffness_n_per_m .* above -152893"),
        ({"mass_kg": -60e3}, "mass_kg .* above -52705"),
        ({"friction_viscous_n_s_per_m": 60e3}, "friction compensation"),
    ],
)
def test_an_unstable_pto_is_refused_with_its_remedy(floater, changes, remedy):
    with pytest.raises(InputError, match=remedy):
        simulate_floater(floater, wave(1e5), replace(CABLE, **changes), 10, RAMP_S)


def test_a_pto_that_cancels_the_buoyancy_exactly_is_allowed(floater):
    pto = IdealPto(damping_n_s_per_m=30e3, stiffness_n_per_m=-floater.stiffness_n_per_m)
    run = simulate_floater(floater, wave(0.0), pto, 10, RAMP_S, initial_heave_m=0.5)
    assert run["heave_m"] == pytest.approx(0.5)


def test_chunks_join_up_to_the_whole_run(floater):
    whole = simulate_floater(floater, wave(2e5), CABLE, 20, RAMP_S)
    parts = list(Simulation(floater, wave(2e5), CABLE, 20, RAMP_S).chunks(77))
    for name, values in whole.items():
        assert np.concatenate([part[name] for part in parts]) == pytest.approx(values, abs=1e-6)


def test_a_python_damper_acts_like_the_linear_one_half_a_step_late(floater):
    def damper(sample):
        return 30e3 * sample["velocity_m_s"]

    run = simulate_floater(
        floater, wave(1e5), IdealPto(9e9, 9e9, friction_coulomb_n=9e9), 60, RAMP_S, law=damper
    )
    late, step_s = run["time_s"] > 50, run["time_s"][1]
    delayed = 30e3 * np.exp(-0.5j * OMEGA * step_s)
    velocity = 1e5 / impedance(floater, damping=delayed) * np.exp(1j * OMEGA * run["time_s"])
    assert error(run["velocity_m_s"][late], velocity.real[late]) < 1e-4
    assert error(run["pto_force_n"][late], (delayed * velocity).real[late]) < 1e-4


def test_a_python_law_that_gives_no_number_is_an_error(floater):
    with pytest.raises(InputError, match="gave nan at 0 s"):
        simulate_floater(floater, wave(1e5), IdealPto(), 1, RAMP_S, law=lambda _: np.nan)


def test_a_driven_floater_takes_uneven_steps_in_any_chunks(floater):
    time_s = np.cumsum(np.random.default_rng(1).uniform(0.001, 0.01, 60_000))
    force_n = 1e5 * np.cos(OMEGA * time_s)
    driven = DrivenFloater(floater)
    cuts = [0, 1, 1, 777, 30_000]
    pieces = zip(np.split(time_s, cuts), np.split(force_n, cuts), strict=True)
    found = np.concatenate([driven.advance(*piece) for piece in pieces])
    expected = (1e5 / impedance(floater) * np.exp(1j * OMEGA * time_s)).real
    assert error(found[-5000:], expected[-5000:]) < 1e-4
    driven.restart()
    assert np.array_equal(driven.advance(time_s, force_n), found)


def test_a_driven_floater_decays_alike_over_long_and_short_steps(floater):
    driven = DrivenFloater(floater)
    driven.restart(heave_m=1.0)
    found = driven.advance(np.arange(11.0), np.zeros(11))
    decay = simulate_floater(floater, wave(0.0), IdealPto(), 10, 0, 1.0, step_s=1.0)
    assert error(found, decay["velocity_m_s"]) < 1e-4
    assert driven.heave_m == pytest.approx(decay["heave_m"][-1], abs=1e-4)
