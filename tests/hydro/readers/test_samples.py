"""Public files of each code, against values read from them independently."""

import json
import shutil

import numpy as np
import pytest

from emulator.errors import InputError
from emulator.hydro.readers import read_hydro
from emulator.hydro.study import study

CASES = (
    "wamit/sphere/sphere.out",
    "wamit/sphere/sphere.{1,3,hst}",
    "wamit/sphere_controls/sphere.out",
    "wamit/wavebot/waveBotBuoy.out",
    "wamit/wavestar/wavestar.out",
    "wamit/rm3/rm3.out",
    "wamit/rm3/rm3.out#body2",
    "nemoh/sphere_v2",
    "nemoh/sphere_v3",
    "capytaine/sphere_2025/sphere_hydrodynamics.nc",
    "capytaine/sphere_2021/sphere_full.nc",
    "aqwa/sphere/sphere.AH1",
    "bemio_h5/sphere_oes10/sphere.h5",
    "hams/cylinder",
)


@pytest.fixture(scope="module")
def expected(shared):
    cases = json.loads((shared / "data/expected.json").read_text())["bem"]
    assert set(cases) == set(CASES)
    return cases


@pytest.mark.parametrize("case", CASES)
def test_a_public_file_gives_its_known_values_and_a_passive_fit(shared, expected, case):
    known = expected[case]
    name, _, body = case.replace("{1,3,hst}", "1").partition("#body")
    rho = known["rho"] if "rho" in known["not_in_file"] else None
    table = read_hydro(shared / "data" / name, rho=rho, body=int(body or 1))
    for point in known["points"]:
        added_mass, damping, force = table.at(point["w"])
        assert (added_mass, damping, abs(force)) == pytest.approx(
            (point["A"], point["B"], point["X_abs"]), rel=1e-3
        )
        assert np.angle(force, deg=True) == pytest.approx(point["X_phase_deg"], abs=0.1)
    found = (table.rho, table.g, table.stiffness_n_per_m, table.added_mass_inf_kg or 0)
    assert found == pytest.approx([known[key] or 0 for key in ("rho", "g", "K33", "A_inf")], 1e-3)
    for value, key in ((table.depth, "depth"), (table.volume_m3, "volume")):
        assert known[key] is None or value == pytest.approx(float(known[key]), rel=1e-3)

    result = study(table)
    assert result.fit.model.poles.real.max() < 0
    assert result.fit.model.response(np.geomspace(1e-4, 1e4, 20_000)).real.min() >= 0
    assert result.fit.error < 0.04
    assert not [f for f in result.findings if f.warning and f.kind in ("scale", "convention")]


@pytest.mark.parametrize("name", ["wamit/sphere", "wamit/sphere/sphere.3", "hams/cylinder"])
def test_a_non_dimensional_file_asks_for_the_density(shared, name):
    with pytest.raises(InputError, match="--rho"):
        read_hydro(shared / "data" / name)


@pytest.mark.parametrize(
    "folder, part",
    [
        ("nemoh/sphere_v3", "Results/ExcitationForce.tec"),
        ("hams/cylinder", "Input/ControlFile.in"),
        ("hams/cylinder", "Output/Wamit_format/Buoy.hst"),
    ],
)
def test_any_file_of_a_run_leads_to_the_whole_run(shared, folder, part, assert_same):
    run = shared / "data" / folder
    assert_same(read_hydro(run / part, rho=1000), read_hydro(run, rho=1000))


def test_a_git_lfs_pointer_is_called_one(shared):
    with pytest.raises(InputError, match="Git LFS pointer"):
        read_hydro(shared / "data/bemio_h5/lfs_pointer")


@pytest.mark.parametrize(
    "name",
    [
        "wamit/wavebot/waveBotBuoy.out",
        "wamit/sphere/sphere.1",
        "aqwa/sphere/sphere.AH1",
        "nemoh/sphere_v2/Results/RadiationCoefficients.tec",
        "capytaine/sphere_2025/sphere_hydrodynamics.nc",
        "bemio_h5/sphere_oes10/sphere.h5",
    ],
)
def test_a_truncated_file_is_called_truncated(shared, tmp_path, name):
    run = "/".join(name.split("/")[:2])
    shutil.copytree(shared / "data" / run, tmp_path / run, copy_function=shutil.copyfile)
    content = (tmp_path / name).read_bytes()
    (tmp_path / name).write_bytes(content[: len(content) * 3 // 5])
    with pytest.raises(InputError, match="truncated"):
        read_hydro(tmp_path / name, rho=1000)
