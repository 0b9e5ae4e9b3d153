"""A sea's statistics, plot and series, as the `sea` command gives them."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from emulator.analysis.plotting import save_figure
from emulator.analysis.result_folder import check_free, picture_and_table
from emulator.analysis.sea_plots import sea_figure
from emulator.config.rig import Rig
from emulator.recording.folder import fresh_folder
from emulator.waves.excitation import Excitation
from emulator.waves.kinds import Irregular, Recorded, Sea
from emulator.waves.sea import parse_sea
from emulator.waves.series_writer import check_step, sampled, write_series
from emulator.waves.statistics import SEA_WATER_KG_M3

#: For a sea that is no record and has no repeat of its own.
DEFAULT_DURATION_S = 1800.0


def study_sea(
    sea: str | Sea,
    out: str | Path | None = None,
    *,
    rig: Rig | None = None,
    depth_m: float | None = None,
    rho: float | None = None,
    duration_s: float | None = None,
    step_s: float | None = None,
) -> dict[str, Any]:
    """Write a sea's plot and series, and return its statistics with their paths.

    `out` is a folder, or the name of the CSV file or of the picture; the other goes beside it.
    A rig adds its floater's excitation force, and gives the default depth and density.
    """
    sea = parse_sea(sea, rig) if isinstance(sea, str) else sea
    duration_s = duration_s or _own_duration_s(sea)
    if rig is None:
        series = sea.elevation(duration_s)
    else:
        from emulator.hydro.floater import load_floater

        floater = load_floater(rig)
        series = floater.excitation(sea, duration_s)
        depth_m = floater.water_depth_m if depth_m is None else depth_m
        rho = floater.water_density_kg_m3 if rho is None else rho
    statistics = sea.statistics(depth_m, rho)
    if step_s is not None:
        check_step(series, step_s)
    elif isinstance(sea, Recorded):
        step_s = sea.dt_s
    table = sampled(series, duration_s, step_s, _columns(sea, series))
    out = out or fresh_folder(f"sea-{Path(sea.name).name}")
    plot_path, series_path = picture_and_table(out, "sea.png", "series.csv")
    check_free(plot_path.parent, [plot_path.name, series_path.name])
    save_figure(sea_figure(sea, statistics, series), plot_path)
    write_series(table, series_path)
    return {
        **asdict(statistics),
        "depth_m": depth_m,
        "water_density_kg_m3": SEA_WATER_KG_M3 if rho is None else rho,
        "sea": sea.describe(),
        "duration_s": duration_s,
        "repeat_s": series.length_s if series.periodic and statistics.hm0_m else None,
        "notes": list(dict.fromkeys(sea.notes + series.notes)),
        "plot": plot_path,
        "series": series_path,
    }


def _own_duration_s(sea: Sea) -> float:
    if isinstance(sea, Recorded):
        return sea.length_s
    return sea.repeat_s if isinstance(sea, Irregular) and sea.repeat_s else DEFAULT_DURATION_S


def _columns(sea: Sea, series: Excitation) -> dict[str, np.ndarray]:
    columns = {"elevation_m": series.elevation_m, "excitation_force_n": series.force_n}
    if isinstance(sea, Recorded) and sea.elevation_m is None:
        del columns["elevation_m"]
    elif not series.force_n.any():
        del columns["excitation_force_n"]
    return columns
