from dataclasses import replace

import numpy as np
import pytest

from emulator.hydro.checks import check_coefficients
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
