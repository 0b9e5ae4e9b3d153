import sys
from functools import partial

import numpy as np
import pytest

from emulator.config.toml_file import bundled
from emulator.errors import InputError
from emulator.hydro.bem import compute_coefficients
from emulator.hydro.checks import haskind_ratio
from emulator.hydro.profile import Hinge, load_profile
from emulator.hydro.readers import read_hydro
from emulator.hydro.study import study

COARSE = {"panels_along": 16, "panels_around": 24, "frequencies": 5, "highest_omega_rad_s": 2.5}


@pytest.fixture
def capytaine(monkeypatch):
    """With a small table of the Green function: on a new computer the full one takes 20 s."""
    module = pytest.importorskip("capytaine")
    small = {"tabulation_nr": 170, "tabulation_nz": 93, "tabulation_nb_integration_points": 251}
    quick = partial(module.Delhommeau, tabulation_cache_dir=None, **small)
    monkeypatch.setattr(module, "Delhommeau", quick)


def _bundled_table(name):
    return read_hydro(bundled("devices")[name].with_name(f"{name}-hydro.csv"))


@pytest.mark.parametrize("name", ["wecfarm", "wavebot", "wavestar"])
def test_a_bundled_table_is_that_of_its_profile_and_passes_every_check(name):
    profile, table = load_profile(name), _bundled_table(name)
    assert table.omega_rad_s == pytest.approx(profile.omega_rad_s)
    assert (table.volume_m3, table.depth) == pytest.approx(
        (profile.volume_m3, profile.water_depth_m)
    )
    found = study(table)
    assert found.findings == () and found.fit.error < 0.01


def test_wecfarm_has_its_published_mass_and_natural_periods():
    table = _bundled_table("wecfarm")
    assert table.rho * table.volume_m3 == pytest.approx(36.83, rel=0.005)
    for mass_kg, period_s in ((36.83, 1.00), (36.83 + 22.08, 1.19)):
        omega = table.omega_rad_s
        natural = np.interp(
            table.stiffness_n_per_m, omega**2 * (mass_kg + table.added_mass_kg), omega
        )
        assert 2 * np.pi / natural == pytest.approx(period_s, rel=0.06)


def test_our_wavebot_agrees_with_wamit_s(shared):
    tables = _bundled_table("wavebot"), read_hydro(shared / "data/wamit/wavebot", rho=1000)
    ours, wamit = (np.array([table.at(w) for w in np.arange(1, 10, 0.2)]) for table in tables)
    assert np.all(np.abs(ours - wamit).max(axis=0) < 0.015 * np.abs(wamit).max(axis=0))
    assert tables[0].added_mass_inf_kg == pytest.approx(820.7449, rel=0.005)


def test_a_coarse_mesh_of_the_reference_profile_gives_the_reference_table(capytaine):
    fractions = []
    table = compute_coefficients(
        load_profile("reference").model_copy(update=COARSE), fractions.append
    )
    known = _bundled_table("reference")
    for omega in table.omega_rad_s:
        assert table.at(omega) == pytest.approx(known.at(omega), rel=0.03)
    assert table.stiffness_n_per_m == pytest.approx(152893, rel=1e-4)
    assert haskind_ratio(table) == pytest.approx(1, rel=0.03)
    assert fractions == [0.2, 0.4, 0.6, 0.8, 1.0]


def test_a_float_on_a_long_arm_heaves(capytaine):
    hinged = COARSE | {"hinge": Hinge(reach_m=100, height_m=0)}
    table = compute_coefficients(load_profile("reference").model_copy(update=hinged))
    added_mass, damping, force = _bundled_table("reference").at(1.5)
    assert table.rotary
    assert table.at(1.5) == pytest.approx((added_mass * 1e4, damping * 1e4, force * 100), rel=0.03)


def test_without_capytaine_the_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "capytaine", None)
    with pytest.raises(InputError, match=r"pip install .*\[capytaine\]"):
        compute_coefficients(load_profile("reference"))


@pytest.mark.parametrize(
    "keys, message",
    [
        ("points_m = [[0, -1], [1, -1], [1, 0.5]]", "to the waterline"),
        ("points_m = [[0, -1], [1, -1], [1, -1], [1, 0]]", "repeats a point"),
        ("points_m = [[0, -1], [2, -1], [1, -2], [1, 0]]", "crosses itself"),
        ("points_m = [[0, -1], [1, 0]]\nwater_depth_m = 0.5", "more than the draft"),
    ],
)
def test_an_impossible_profile_is_refused(tmp_path, keys, message):
    (tmp_path / "hull.toml").write_text(f"water_density_kg_m3 = 1025\n{keys}\n")
    with pytest.raises(InputError, match=message):
        load_profile(tmp_path / "hull.toml")
