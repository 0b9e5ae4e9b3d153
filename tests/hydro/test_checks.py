from dataclasses import replace

import numpy as np
import pytest

from emulator.hydro.checks import check_coefficients
from emulator.hydro.coefficients import Coefficients
from emulator.hydro.convention import conjugated, phase_sense
from emulator.hydro.fit import fit_radiation
from emulator.hydro.readers import read_hydro

COLUMNS = ("omega_rad_s", "added_mass_kg", "damping_n_s_per_m", "excitation_n_per_m")


@pytest.fixture(scope="module")
def buoy(reference):
    return replace(read_hydro(reference.wec.hydro, rho=1025), stiffness_n_per_m=152893)


def _rows(table, rows):
    return replace(table, **{name: getattr(table, name)[rows] for name in COLUMNS})


def _changed(table, name, factor=1.0, offset=0.0):
    return replace(table, **{name: getattr(table, name) * factor + offset})


def _kinds(table):
    return {finding.kind for finding in check_coefficients(table) if finding.warning}


@pytest.mark.parametrize("step", [1, 2, 4])
def test_a_sound_table_has_no_findings_however_coarse(buoy, step):
    assert check_coefficients(_rows(buoy, slice(None, None, step))) == ()


@pytest.mark.parametrize(
    "spoil, kinds",
    [
        (conjugated, {"convention"}),
        (lambda t: _changed(t, "excitation_n_per_m", 1e-3), {"scale", "stiffness"}),
        (lambda t: _changed(t, "omega_rad_s", 1 / (2 * np.pi)), {"scale"}),
        (lambda t: _changed(t, "damping_n_s_per_m", 2), {"scale"}),
        (lambda t: _changed(t, "stiffness_n_per_m", 1.1), {"stiffness"}),
        (lambda t: _changed(t, "stiffness_n_per_m", 0), {"stiffness"}),
        (lambda t: _changed(t, "damping_n_s_per_m", offset=-300), {"negative_damping"}),
        (lambda t: _changed(t, "damping_n_s_per_m", -1), {"negative_damping"}),
        (lambda t: _rows(t, slice(22)), {"band"}),
        (lambda t: _rows(t, slice(12, None)), {"band"}),
    ],
)
def test_each_fault_gets_its_own_finding(buoy, spoil, kinds):
    assert _kinds(spoil(buoy)) == kinds


def test_a_rotary_table_is_not_held_to_the_laws_of_heave(buoy):
    assert not _kinds(replace(conjugated(_changed(buoy, "excitation_n_per_m", 9)), rotary=True))


def test_a_body_off_the_origin_is_not_taken_for_the_other_convention(buoy):
    for offset_m in np.arange(-30, 30, 0.1):
        delay = np.exp(-1j * buoy.omega_rad_s**2 / 9.81 * offset_m)
        assert phase_sense(_changed(buoy, "excitation_n_per_m", delay)) >= 0


def test_a_spike_is_reported_and_does_not_move_the_fit(buoy):
    spiked = _changed(buoy, "damping_n_s_per_m", offset=3e4 * (buoy.omega_rad_s == 2.5))
    (finding,) = check_coefficients(spiked)
    ((low, high),) = finding.bands_rad_s
    assert finding.kind == "irregular" and 2.2 < low < 2.5 < high < 2.8
    assert fit_radiation(spiked).model.response(2.5).real == pytest.approx(6445.97, rel=0.01)


@pytest.mark.parametrize("run", ["nemoh/sphere_v2", "nemoh/sphere_v3", "capytaine/sphere_2021"])
def test_the_sphere_s_first_irregular_frequency_is_found_and_bridged(shared, run):
    table = read_hydro(shared / "data" / run)
    (finding,) = [f for f in check_coefficients(table) if f.kind == "irregular"]
    low, high = finding.bands_rad_s[0]
    assert 2.1 < low < 2.24 < high < 2.4
    wamit = read_hydro(shared / "data/wamit/sphere", rho=1000).at(2.24).damping_n_s_per_m
    assert fit_radiation(table).model.response(2.24).real == pytest.approx(wamit, rel=0.15)


def _long_table(noise):
    """K(s) = 4000 s / (s² + 1.2 s + 1) and m∞ = 500, far beyond its band, with noise added to K."""
    omega = np.linspace(0.05, 15, 300)
    s = 1j * omega
    response = 4000 * s / (s**2 + 1.2 * s + 1)
    force = np.sqrt(response.real / omega**3) + 0j
    response += noise(omega) * ([1, 1j] @ np.random.default_rng(1).normal(size=(2, len(omega))))
    return Coefficients(omega, 500 + response.imag / omega, response.real, force, 500)


def test_a_rough_tail_is_left_out_even_where_it_is_most_of_the_table():
    fit = fit_radiation(_long_table(lambda omega: 600 * ((omega > 3) & (omega < 13))))
    assert fit.error < 0.01
    assert fit.model.response(1.0) == pytest.approx(4000 / 1.2, rel=0.01)


def test_noise_throughout_is_averaged_and_not_left_out():
    assert "irregular" not in _kinds(_long_table(lambda omega: 100))


def test_a_deep_body_shows_its_convention_in_long_waves_alone():
    omega = np.linspace(0.05, 3, 60)
    wavenumber = omega**2 / 9.81
    gain = 8e5 * np.exp(-12 * wavenumber)
    damping = omega * wavenumber * gain**2 / (2 * 1025 * 9.81**2)  # Haskind, in deep water
    phase = np.arcsin(omega * damping / gain) + (3 * wavenumber) ** 4  # short waves scatter
    table = Coefficients(omega, np.full(60, 2e5), damping, gain * np.exp(1j * phase))
    assert (phase_sense(table), phase_sense(conjugated(table))) == (1, -1)
    for offset_m in np.arange(-30, 30, 0.1):
        delay = np.exp(-1j * wavenumber * offset_m)
        assert phase_sense(_changed(table, "excitation_n_per_m", delay)) >= 0
