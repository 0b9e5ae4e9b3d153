from pathlib import Path

import numpy as np
import pytest

from emulator.hydro.floater import load_floater
from emulator.waves.excitation import interpolate
from emulator.waves.sea import parse_sea


def test_sea_reports_the_published_flux_and_writes_a_plot_and_one_whole_repeat(cli):
    result = cli(
        "sea", "jonswap:hs=0.127,tp=3.5,repeat=300", "--depth", 6.1, "--rho", 1000, "--json"
    ).json
    assert result["energy_flux_w_per_m"] == pytest.approx(26.48, rel=0.01)
    assert Path(result["plot"]).read_bytes().startswith(b"\x89PNG")
    time_s, elevation_m = np.loadtxt(result["series"], delimiter=",", skiprows=1).T
    assert (time_s[-1], elevation_m[-1]) == (300, elevation_m[0])
    assert 4 * elevation_m.std() == pytest.approx(0.127, rel=1e-3)


def test_a_written_series_plays_back_as_its_sea_and_is_never_overwritten(cli, reference):
    arguments = (
        "sea",
        "SS3",
        "--repeat",
        720,
        "--rig",
        "reference",
        "--step",
        0.4,
        "--out",
        "a.csv",
    )
    assert cli(*arguments).status == 0
    floater = load_floater(reference)
    time_s = np.linspace(20, 700, 301)
    original, *copies = (
        np.array([interpolate(series.force_n, series.periodic, t / series.dt_s) for t in time_s])
        for text in ("SS3:repeat=720", "a.csv", "SS3-force", "SS3-elevation")
        for series in [floater.excitation(parse_sea(text), 720)]
    )
    for copy in copies:
        assert copy == pytest.approx(original, abs=2e-3 * original.std())
    again = cli(*arguments)
    assert (again.status, "already holds" in again.err) == (2, True)


def test_flags_choose_a_column_unit_and_scale(cli):
    Path("$tank$.csv").write_text(
        "t,a,b\n" + "".join(f"{i},0,{(-1) ** i * 10}\n" for i in range(8))
    )
    result = cli("sea", "$tank$.csv", "--column", "b", "--unit", "mm", "--scale", 25, "--json").json
    assert (result["hm0_m"], result["duration_s"]) == pytest.approx((1, 35))


@pytest.mark.parametrize(
    "options",
    [
        ("--depth", 0),
        ("--depth", "nan"),
        ("--rho", 1.025),
        ("--step", 5),
        ("--step", 0),
        ("--column", "a"),
    ],
)
def test_a_bad_option_is_refused_and_nothing_is_written(cli, options):
    assert cli("sea", "SS3", *options).status == 2
    assert not list(Path().iterdir())
