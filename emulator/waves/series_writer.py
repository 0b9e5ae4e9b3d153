"""Writing a series as CSV, which can be given back as a sea."""

import math
from pathlib import Path

import numpy as np

from emulator.errors import InputError
from emulator.waves.excitation import MOST_SAMPLES, Excitation
from emulator.waves.synthesis import periodogram

#: The share of the variance that a longer step may fold onto other frequencies.
_MOST_ALIASED = 1e-3


def sampled(
    series: Excitation, duration_s: float, step_s: float | None, columns: dict[str, np.ndarray]
) -> dict[str, np.ndarray]:
    """`time_s` and these columns of `series`, from zero through `duration_s`."""
    step_s = series.dt_s if step_s is None else step_s
    if not (step_s > 0 and 1 <= duration_s / step_s <= MOST_SAMPLES):
        raise InputError(
            f"{series.name}: {duration_s:g} s at a step of {step_s:g} s cannot be written; "
            f"choose a duration and a step that give 2 to {MOST_SAMPLES} rows"
        )
    time_s = step_s * np.arange(math.ceil(duration_s / step_s - 1e-6) + 1)
    return {"time_s": time_s} | {
        name: _at(series, values, time_s) for name, values in columns.items()
    }


def check_step(series: Excitation, step_s: float) -> None:
    """Refuse a step so long that the written series would hold other waves."""
    for values in (series.elevation_m, series.force_n):
        # One period of a regular wave is too short to show its frequency.
        repeats = 1 + series.periodic * 4096 // len(values)
        omega, variances = periodogram(np.tile(values, repeats), series.dt_s)
        if variances[omega * step_s > np.pi].sum() > _MOST_ALIASED * variances.sum():
            raise InputError(
                f"{series.name}: a step of {step_s:g} s is too long for these waves; shorten it"
            )


def _at(series: Excitation, values: np.ndarray, time_s: np.ndarray) -> np.ndarray:
    stride = time_s[1] / series.dt_s
    if math.isclose(stride, round(stride), rel_tol=1e-12):
        return values.take(
            round(stride) * np.arange(len(time_s)), mode="wrap" if series.periodic else "clip"
        )
    from scipy.interpolate import CubicSpline

    if series.periodic:
        values = np.append(values, values[0])
    ends = "periodic" if series.periodic else "not-a-knot"
    return CubicSpline(series.dt_s * np.arange(len(values)), values, bc_type=ends)(time_s)


def write_series(table: dict[str, np.ndarray], path: Path) -> None:
    """One row of names, then numbers. An existing file is never replaced."""
    with path.open("x", encoding="utf-8", newline="\n") as file:
        formats = ["%.12g"] + ["%.7g"] * (len(table) - 1)
        rows = np.column_stack(list(table.values()))
        np.savetxt(file, rows, fmt=formats, delimiter=",", header=",".join(table), comments="")
