"""The report and the JSON file that a sweep leaves."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from emulator.analysis.plotting import BLACK, BLUE, GREY, ORANGE, RED, legend_above, new_figure
from emulator.analysis.report import Report, number, percent
from emulator.analysis.result_folder import check_free
from emulator.analysis.sweep.measure import Point
from emulator.analysis.sweep.result import Sweep
from emulator.hydro.coefficients import UNITS, Units
from emulator.recording.folder import write_json
from emulator.scaling import Scaling

if TYPE_CHECKING:
    from matplotlib.figure import Figure

REPORT, RESULTS = FILES = ("sweep.html", "sweep.json")
#: Beyond this many settings a side, the map's cells are too small to hold their figures.
_MOST_LABELLED = 10


def write_sweep(sweep: Sweep, folder: str | Path) -> dict[str, Path]:
    """Write the report and the results, and give their paths."""
    check_free(folder, FILES)
    folder = Path(folder)
    folder.mkdir(parents=True, exist_ok=True)
    write_json(folder / RESULTS, sweep.to_dict())
    return {"report": _report(sweep).write(folder / REPORT), "results": folder / RESULTS}


def _units(sweep: Sweep) -> Units:
    return UNITS[sweep.plan.rig.wec.motion == "pitch"]


def verdict(sweep: Sweep) -> str:
    """The optimum, in a sentence."""
    best, units = sweep.best, _units(sweep)
    if best is None:
        return "No setting was measured in full."
    where = (
        "the virtual rig" if sweep.virtual else "the bench" if sweep.run else "the ideal floater"
    )
    return (
        f"Best on {where}: {number(best.mean_power_w)} W at full scale, with damping "
        f"{number(best.asked.damping_n_s_per_m, 6)} {units.damping} and stiffness "
        f"{number(best.asked.stiffness_n_per_m, 6)} {units.stiffness}."
    )


def setting_rows(sweep: Sweep) -> list[list[str]]:
    """A header and a row for each setting. c is damping and k stiffness."""
    head = ["c", "k", "power W", "c (LS)", "c (FFT)", "k (LS)", "k (FFT)", "limited"]
    rows = [head + (["simulated W", "gain", "bench lag ms"] if sweep.run else [])]
    for point, ideal in sweep.rows():
        delivered = [gains[i] for i in (0, 1) for gains in (point.least_squares, point.fft)]
        # Beside the largest gain, anything smaller than this is rounding.
        least = 1e-5 * max(map(abs, point.asked))
        row = [number(gain, 6) for gain in point.asked] + [number(point.mean_power_w)]
        row += [number(0.0 if abs(gain) < least else gain) for gain in delivered]
        row.append(percent(round(point.limited_share, 3), 3))
        if sweep.run:
            lag_ms = 1e3 * point.lag_s / Scaling.from_rig(sweep.plan.rig).time_ratio
            row += [number(ideal.mean_power_w), number(point.force_gain, 3), number(lag_ms, 2)]
        rows.append(row)
    return rows


def _report(sweep: Sweep) -> Report:
    plan, units = sweep.plan, _units(sweep)
    report = Report(f"Gain sweep: {plan.rig.name}", virtual=sweep.virtual)
    report.text(verdict(sweep))
    report.text(
        f"Sea {plan.sea.name} repeats every {plan.sea.repeat_s:g} s. Each setting settled, and was "
        f"then measured for {plan.window_s:g} s. Power is mechanical, into the drive train."
    )
    best = sweep.best
    others = tuple(f"{point.asked.name}:" for point in sweep.points if point is not best)
    for warning in sweep.warnings:
        if not warning.startswith(others):
            report.warning(warning)
    if best is None:
        return report
    report.heading("Power")
    report.figure(_power_map(sweep, best), "Mean power by setting, with the best marked.")
    report.figure(
        _power_by_frequency(sweep, best),
        "Mean power in each harmonic of the repeat. Below zero, the PTO drives the floater.",
    )
    report.heading("Delivered gains")
    report.figure(
        _delivered(sweep),
        "Delivered less asked, with the drive train's inertia and friction taken out. A PTO that "
        "lags by τ delivers a damping of c − kτ and a stiffness of k + cω²τ.",
    )
    report.table(
        setting_rows(sweep),
        caption=f"Damping c in {units.damping} and stiffness k in {units.stiffness}: as asked, by "
        "least squares (LS) and by FFT. Limited is the share of the time at a force limit.",
    )
    for warning in sweep.warnings:
        if warning.startswith(others):
            report.warning(warning)
    return report


def _power_map(sweep: Sweep, best: Point) -> "Figure":
    units, title = _units(sweep), "Mean power at full scale"
    dampings, stiffnesses = (sorted({p.asked[i] for p in sweep.simulated}) for i in (0, 1))
    figure, axes = new_figure(title=title, virtual=sweep.virtual, height_in=4.6)
    labels = (f"damping, {units.damping}", f"stiffness, {units.stiffness}")
    if min(len(dampings), len(stiffnesses)) == 1:
        _power_curve(axes, sweep, best, along := int(len(stiffnesses) > 1))
        axes.set(xlabel=labels[along], ylabel="W")
        return figure
    power = np.full((len(stiffnesses), len(dampings)), np.nan)
    for point in sweep.points:
        x, y = dampings.index(point.asked[0]), stiffnesses.index(point.asked[1])
        power[y, x] = point.mean_power_w
        if point is best:
            axes.fill(
                x + np.r_[-1, 1, 1, -1] * 0.48,
                y + np.r_[-1, -1, 1, 1] * 0.48,
                fill=False,
                ec=RED,
                lw=3,
            )
    image = axes.imshow(power, origin="lower", aspect="auto", cmap="viridis")
    for (y, x), watts in np.ndenumerate(power) if max(power.shape) <= _MOST_LABELLED else ():
        colour = BLACK if not image.norm(watts) < 0.6 else "white"
        axes.text(x, y, number(watts), ha="center", va="center", color=colour, size=9)
    for axis, values in ((axes.xaxis, dampings), (axes.yaxis, stiffnesses)):
        every = -(-len(values) // _MOST_LABELLED)
        axis.set_ticks(
            range(0, len(values), every), [number(value, 6) for value in values[::every]]
        )
    axes.set(xlabel=labels[0], ylabel=labels[1])
    axes.grid(False)
    figure.colorbar(image, label="W")
    return figure


def _power_curve(axes: Any, sweep: Sweep, best: Point, along: int) -> None:
    points, ideals = zip(*sweep.rows(), strict=True)
    gains = [point.asked[along] for point in points]
    if sweep.run:
        axes.plot(gains, [p.mean_power_w for p in points], "o-", color=BLUE, label="bench")
    style = {"color": GREY, "linestyle": "--"} if sweep.run else {"color": BLUE}
    axes.plot(gains, [p.mean_power_w for p in ideals], marker=".", label="ideal floater", **style)
    axes.plot(best.asked[along], best.mean_power_w, "*", color=RED, markersize=14, label="best")
    legend_above(axes)


def _power_by_frequency(sweep: Sweep, best: Point) -> "Figure":
    figure, axes = new_figure(title="Power by frequency", virtual=sweep.virtual)
    for index, point in enumerate(p for p in sweep.points if p is not best):
        label = None if index else "other settings"
        axes.plot(point.omega_rad_s, point.power_w, ".-", color=GREY, lw=0.6, ms=2, label=label)
    axes.plot(best.omega_rad_s, best.power_w, ".-", color=RED, label="best")
    flowing = np.cumsum(abs(best.power_w))
    last = best.omega_rad_s[np.searchsorted(flowing, 0.995 * flowing[-1])]
    axes.set(xlabel="ω at full scale, rad/s", ylabel="W", xlim=(0, 1.3 * last))
    legend_above(axes)
    return figure


def _delivered(sweep: Sweep) -> "Figure":
    units = _units(sweep)
    figure, panels = new_figure(1, 2, title="Error of the delivered gains", virtual=sweep.virtual)
    asked, squares, fft = np.array(
        [(p.asked, p.least_squares, p.fft) for p in sweep.points]
    ).swapaxes(0, 1)
    labels = (("damping", units.damping), ("stiffness", units.stiffness))
    for i, (axes, (name, unit)) in enumerate(zip(panels, labels, strict=True)):
        along = 1 - i if np.ptp(asked[:, i]) == 0 < np.ptp(asked[:, 1 - i]) else i
        x = asked[:, along]
        axes.axhline(0, color=GREY, linewidth=0.8)
        axes.plot(x, (squares - asked)[:, i], "o", color=BLUE, label="least squares")
        axes.plot(x, (fft - asked)[:, i], "x", color=ORANGE, label="FFT")
        axes.set(xlabel="{} asked, {}".format(*labels[along]), ylabel=f"{name} error, {unit}")
        axes.locator_params(axis="x", nbins=5)
        # Rounding must not fill the panel and pass for an error.
        least = 0.01 * abs(asked).max()
        axes.update_datalim([(x[0], -least), (x[0], least)])
    legend_above(panels[1])
    return figure
