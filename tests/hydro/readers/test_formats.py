"""The variations of each format that no sample file has."""

import gzip
from dataclasses import replace

import h5py
import numpy as np
import pytest

from emulator.errors import InputError
from emulator.hydro.readers import read_hydro
from tests.hydro import bem_files
from tests.hydro.bem_files import DECOY, RHO, G


def _texts(table, kind):
    return " ".join(finding.text for finding in table.findings if finding.kind == kind)


@pytest.mark.parametrize("write", bem_files.WRITERS[1:])
def test_body_and_heading_are_chosen_from_the_file_or_its_folder(
    write, bodies, tmp_path, assert_same
):
    path = write(tmp_path, bodies)
    for place, body in ((path, 1), (tmp_path, 2)):
        table = read_hydro(place, rho=RHO, g=G, body=body)
        assert_same(table, bodies[body - 1])
        assert table.stiffness_n_per_m == pytest.approx(bodies[body - 1].stiffness_n_per_m)
    beam_on = read_hydro(path, rho=RHO, g=G, heading_deg=270).excitation_n_per_m
    assert np.ptp(np.abs(beam_on)) == 0 and abs(beam_on[0]) <= DECOY * RHO * G * 1.001
    with pytest.raises(InputError, match="no body 3; the file holds bodies 1 to 2"):
        read_hydro(path, rho=RHO, body=3)
    with pytest.raises(InputError, match=r"no heading of 45°.*-90, 0"):
        read_hydro(path, rho=RHO, heading_deg=45)


@pytest.mark.parametrize(
    "write", [bem_files.wamit_out, bem_files.aqwa, bem_files.capytaine, bem_files.bemio]
)
def test_a_file_is_known_by_its_content(write, bodies, tmp_path, assert_same):
    renamed = write(tmp_path, bodies).rename(tmp_path / "results.csv")
    assert_same(read_hydro(renamed, rho=RHO), bodies[0])


@pytest.mark.parametrize(
    "resave",
    [
        lambda text: text.replace("\n", "\r\n").encode("utf-16"),
        lambda text: text.replace("\n", "\r").replace("E+", "D+").encode("utf-8-sig"),
        lambda text: gzip.compress(text.replace("\n", "\n\n").encode()),
    ],
)
@pytest.mark.parametrize("write", bem_files.WRITERS[1:5])
def test_text_files_may_be_saved_in_any_way(write, resave, bodies, tmp_path, assert_same):
    path = write(tmp_path, bodies)
    for file in tmp_path.rglob("*.*"):
        file.write_bytes(resave(file.read_text()))
    assert_same(read_hydro(path, rho=RHO, g=G), bodies[0])


def test_wamit_length_scale_comes_from_the_out_file(bodies, tmp_path, assert_same):
    out = bem_files.wamit_out(tmp_path, bodies, length_m=2.2)
    for path in (out, bem_files.wamit_numeric(tmp_path, bodies, length_m=2.2)):
        table = read_hydro(path, rho=RHO)
        assert_same(table, bodies[0])
        assert (table.added_mass_inf_kg, table.stiffness_n_per_m) == pytest.approx((13435, 152893))


def test_wamit_settings_come_from_its_input_files(bodies, tmp_path, assert_same):
    path = bem_files.wamit_numeric(tmp_path, bodies, 2.2, first=lambda w: w**2 / G * 2.2)
    (tmp_path / "buoy.gdf").write_text(f"title\n 2.2 {G}  ULEN GRAV\n")
    (tmp_path / "buoy.cfg").write_text("! IPEROUT = 1\n IPEROUT = 3\n")
    table = read_hydro(path, rho=RHO)
    assert_same(table, bodies[0])
    assert not _texts(table, "assumed")


def test_what_bare_wamit_files_lack_is_given_or_loudly_assumed(bodies, tmp_path, assert_same):
    path = bem_files.wamit_numeric(tmp_path, bodies, 2.2, first=lambda w: w)
    given = read_hydro(path, rho=RHO, g=G, length_scale_m=2.2, first_column="omega")
    assert_same(given, bodies[0])
    assert not _texts(given, "assumed")
    assumed = _texts(read_hydro(path, rho=RHO), "assumed")
    assert all(option in assumed for option in ("--gravity", "--length-scale", "--first-column"))


@pytest.mark.parametrize("marks", [(0, -1), (-1, 0)])
@pytest.mark.parametrize(
    "kind, first", [(2, lambda w: w**2 / 9.80665), (3, lambda w: w), (5, lambda w: 61.617 / w**2)]
)
def test_hams_follows_its_control_file(bodies, tmp_path, assert_same, kind, first, marks):
    bem_files.wamit_numeric(tmp_path / "Output/Wamit_format", bodies, 1.0, first, marks, 9.80665)
    (tmp_path / "Input").mkdir()
    (tmp_path / "Input/ControlFile.in").write_text(
        f"Waterdepth -1.D0\nOutput_frequency_type {kind}\nReference_body_length 2.D0\n"
    )
    table = read_hydro(tmp_path, rho=RHO)
    assert_same(table, bodies[0])
    assert table.added_mass_inf_kg == pytest.approx(13435)


@pytest.mark.parametrize(
    "variable, first", [("f (Hz)", lambda w: w / 2 / np.pi), ("T (s)", lambda w: 2 * np.pi / w)]
)
def test_nemoh_3_writes_hertz_or_periods(bodies, tmp_path, assert_same, variable, first):
    assert_same(read_hydro(bem_files.nemoh(tmp_path, bodies, variable, first)), bodies[0])


def test_physics_finds_a_dataset_resaved_by_wecopttool(bodies, tmp_path, assert_same):
    table = read_hydro(bem_files.capytaine(tmp_path, bodies, resaved=True))
    assert_same(table, bodies[0])
    assert "WecOptTool" in _texts(table, "convention")
    assert table.added_mass_inf_kg == 13435


def test_rows_of_nan_are_left_out_and_reported(bodies, tmp_path):
    holed = replace(bodies[0], added_mass_kg=np.r_[np.nan, np.nan, bodies[0].added_mass_kg[2:]])
    table = read_hydro(bem_files.capytaine(tmp_path, [holed]))
    assert table.omega_rad_s[0] == 0.3
    assert "2 of 49" in _texts(table, "missing")


def test_another_density_scales_every_force(bodies, tmp_path):
    table = read_hydro(bem_files.aqwa(tmp_path, bodies), rho=1000)
    assert table.at(1.0) == pytest.approx(np.array([18362.5, 6339.11, 110565 + 6430.95j]) / 1.025)
    assert table.stiffness_n_per_m == pytest.approx(152893 / 1.025)
    assert "1025" in _texts(table, "density")


def test_a_run_in_feet_is_refused(bodies, tmp_path):
    path = bem_files.wamit_out(tmp_path, bodies)
    path.write_text(path.read_text().replace(f"Gravity:  {G}", "Gravity:  32.174"))
    with pytest.raises(InputError, match="SI units"):
        read_hydro(path, rho=RHO)


def test_a_folder_of_two_runs_asks_which(bodies, tmp_path):
    bem_files.aqwa(tmp_path, bodies)
    bem_files.wamit_out(tmp_path, bodies)
    with pytest.raises(InputError, match=r"name one of buoy\.AH1, buoy\.out"):
        read_hydro(tmp_path)


def test_a_small_file_that_declares_a_huge_array_is_refused(bodies, tmp_path):
    path = bem_files.bemio(tmp_path, bodies)
    with h5py.File(path, "a") as file:
        del file["simulation_parameters/w"]
        file.create_dataset("simulation_parameters/w", (10**10,), float, chunks=(100,))
    with pytest.raises(InputError, match="over the limit"):
        read_hydro(path)


def test_aqwa_s_listing_leads_to_the_database_beside_it(bodies, tmp_path, assert_same):
    database = bem_files.aqwa(tmp_path, bodies)
    listing = database.with_suffix(".LIS")
    listing.write_text("AQWA-LINE\n")
    assert_same(read_hydro(listing), bodies[0])
    database.unlink()
    with pytest.raises(InputError, match=r"listing is not read.*\.AH1"):
        read_hydro(listing)
