from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

from emulator.hydro.coefficients import Coefficients
from emulator.hydro.fit import fit_radiation
from emulator.hydro.radiation import RadiationModel
from emulator.hydro.readers import read_hydro

EVERYWHERE_RAD_S = np.geomspace(1e-4, 1e4, 50_000)


@pytest.fixture(params=["buoy, own m∞", "buoy, estimated m∞", "sphere", "sphere_controls"])
def case(request, reference):
    if request.param.startswith("buoy"):
        table = read_hydro(reference.wec.hydro)
        return table, fit_radiation(table, 13435 if "own" in request.param else None)
    table = read_hydro(request.getfixturevalue("shared") / "data/wamit" / request.param, rho=1000)
    return table, fit_radiation(table)


def _table(omega, response, added_mass_inf_kg):
    added_mass = added_mass_inf_kg + response.imag / omega
    return Coefficients(omega, added_mass, response.real, np.sqrt(response.real / omega**3) + 0j)


def _resonance(omega, gain, natural_rad_s, damping_ratio):
    s = 1j * omega
    return gain * s / (s**2 + 2 * damping_ratio * natural_rad_s * s + natural_rad_s**2)


def test_the_fit_is_passive_and_within_one_percent_up_to_4_rad_s(case):
    table, fit = case
    rows = table.omega_rad_s <= 4.001
    omega = table.omega_rad_s[rows]
    memory_kg = table.added_mass_kg[rows] - fit.added_mass_inf_kg
    wanted = table.damping_n_s_per_m[rows] + 1j * omega * memory_kg
    assert np.linalg.norm(fit.model.response(omega) - wanted) < 0.01 * np.linalg.norm(wanted)
    assert fit.model.poles.real.max() < 0
    assert fit.model.response(EVERYWHERE_RAD_S).real.min() > 0
    assert abs(fit.model.response(0.0)) < 1e-9 * np.abs(wanted).max()


def test_the_state_space_force_matches_a_direct_convolution(case):
    table, fit = case
    step_s = 0.01
    time_s = np.arange(0, 80, step_s)
    velocity = sum(np.sin(w * time_s + 7 * w) for w in np.linspace(0.4, 2.5, 12))
    velocity *= np.minimum(time_s / 10, 1)
    omega = np.linspace(0, table.omega_rad_s[-1], 1000)
    damping = np.interp(omega, np.r_[0, table.omega_rad_s], np.r_[0, table.damping_n_s_per_m])
    memory = 2 / np.pi * np.trapezoid(damping * np.cos(np.outer(time_s[:4000], omega)), omega)
    memory[0] /= 2  # the trapezium rule
    direct = step_s * signal.fftconvolve(velocity, memory)[: len(time_s)]

    a, b, c = fit.model.state_space()
    force = signal.lsim((a, b[:, None], c[None], 0), velocity, time_s)[1]
    assert np.linalg.norm(force - direct) < 0.01 * np.linalg.norm(direct)


def test_a_known_kernel_and_its_infinite_frequency_mass_are_recovered():
    omega = np.linspace(0.05, 8, 100)
    fit = fit_radiation(_table(omega, _resonance(omega, 5e3, 1.3, 0.4), 2e4))
    time_s, decay, damped = np.linspace(0, 10, 50), 0.52, 1.3 * np.sqrt(0.84)
    swing = np.cos(damped * time_s) - decay / damped * np.sin(damped * time_s)
    exact = 5e3 * np.exp(-decay * time_s) * swing
    assert fit.model.order == 2
    assert fit.added_mass_inf_kg == pytest.approx(2e4, rel=1e-3)
    assert fit.model.impulse_response(time_s) == pytest.approx(exact, abs=25)


def test_a_real_sharp_resonance_is_kept():
    omega = np.linspace(0.05, 6, 120)
    response = _resonance(omega, 5e3, 1.3, 0.4) + _resonance(omega, 500, 2.52, 0.015)
    model = fit_radiation(_table(omega, response, 2e4)).model
    peak = 500 / (2 * 0.015 * 2.52) + _resonance(2.52, 5e3, 1.3, 0.4)
    assert model.response(2.52) == pytest.approx(peak, rel=0.02)


def test_wamit_s_infinite_frequency_mass_is_found_without_it(shared):
    table = read_hydro(shared / "data/wamit/wavebot", rho=1000)
    fit = fit_radiation(replace(table, added_mass_inf_kg=None))
    assert fit.added_mass_inf_kg == pytest.approx(820.7449, rel=0.005)
    assert "Ogilvie" in fit.findings[0].text


def test_a_contradicted_mass_is_replaced_if_the_file_s_and_kept_if_the_user_s(reference):
    table = read_hydro(reference.wec.hydro)
    files = fit_radiation(replace(table, added_mass_inf_kg=16000))
    users = fit_radiation(table, 16000)
    assert files.added_mass_inf_kg == pytest.approx(13435, rel=0.005)
    assert users.added_mass_inf_kg == 16000 and users.model.passive
    assert all("does not agree" in fit.findings[0].text for fit in (files, users))


def test_a_table_with_an_active_band_still_gives_a_passive_model():
    omega = np.linspace(0.05, 6, 120)
    response = _resonance(omega, 5e3, 1.3, 0.4) - _resonance(omega, 2e3, 3.5, 0.1)
    table = Coefficients(omega, 2e4 + response.imag / omega, response.real, np.ones(120, complex))
    assert fit_radiation(table).model.response(EVERYWHERE_RAD_S).real.min() >= 0


@pytest.mark.parametrize("damping", [0.0, 3.0])
def test_constant_coefficients_give_a_plain_mass_and_damper(damping):
    omega = np.linspace(1, 10, 40)
    fit = fit_radiation(Coefficients(omega, np.full(40, 0.7), np.full(40, damping), omega + 0j))
    found = fit.model.response(5.0) + 5j * fit.added_mass_inf_kg
    assert found == pytest.approx(damping + 3.5j, rel=0.01)


@pytest.mark.parametrize("natural_rad_s", [1e-3, 2.0, 1e3])
def test_a_hair_thin_active_band_is_found_at_any_frequency(natural_rad_s):
    def model(depth):
        """s / (s² + s + 1), less a resonance whose peak is `depth` times the damping there."""
        width = 1e-6 * natural_rad_s
        dip = depth * width * _resonance(natural_rad_s, 1, 1, 0.5).real
        poles = np.r_[np.roots([1, 1, 1]), np.roots([1, width, natural_rad_s**2])]
        return RadiationModel(poles, np.array([1, 1, -dip, -dip]) * poles / (2j * poles.imag))

    assert model(0.9).passive
    assert model(1.1).active_frequencies() == pytest.approx(natural_rad_s, rel=1e-5)
    assert not model(1.1).passive
