"""One picture of a table of coefficients, its radiation fit, and what the checks found."""

import textwrap
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from emulator.analysis.plotting import BLUE, GREY, ORANGE, RED, legend_above, new_figure, safe_text
from emulator.hydro.checks import HASKIND_TOLERANCE, haskind_ratio
from emulator.hydro.coefficients import UNITS
from emulator.hydro.study import Study
from emulator.hydro.trust import assess

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PANELS_IN, _LINE_IN, _LINE_CHARACTERS = 8.6, 0.165, 140
#: A table that runs on beyond this many wave bands would squeeze them into a corner.
_MOST_BANDS_SHOWN = 5
#: The panel in which each kind of finding shows.
_SHOWN_IN = {
    "convention": "phase",
    "scale": "haskind",
    "stiffness": "gain",
    "added_mass_inf": "mass",
}


def _highest_shown_rad_s(study: Study) -> float:
    """The whole table, or else several wave bands and the start of every finding."""
    omega = study.table.omega_rad_s
    starts = [1.2 * finding.bands_rad_s[0][0] for finding in study.findings if finding.bands_rad_s]
    return float(min(omega[-1], max([_MOST_BANDS_SHOWN * omega[study.fit.judged][-1], *starts])))


def _draw_rows(axes: Any, omega: np.ndarray, values: np.ndarray, left_out: np.ndarray) -> None:
    axes.plot(omega[~left_out], values[~left_out], ".", color=BLUE, markersize=4, label="table")
    if left_out.any():
        axes.autoscale_view()
        axes.set_ylim(axes.get_ylim())  # a spike must not flatten the rest
        shown = np.clip(values[left_out], *axes.get_ylim())
        axes.plot(omega[left_out], shown, "x", color=RED, markersize=4, label="left out")


def _draw_radiation(panels: dict[str, Any], study: Study, left_out: np.ndarray) -> None:
    table, fit = study.table, study.fit
    omega = np.linspace(table.omega_rad_s[0], _highest_shown_rad_s(study), 1500)
    response = fit.model.response(omega)
    for name, values, fitted in (
        ("mass", table.added_mass_kg, fit.added_mass_inf_kg + response.imag / omega),
        ("damping", table.damping_n_s_per_m, response.real),
    ):
        _draw_rows(panels[name], table.omega_rad_s, values, left_out)
        panels[name].plot(omega, fitted, color=ORANGE, linewidth=1.2, label="fit")
    panels["mass"].axhline(fit.added_mass_inf_kg, color=GREY, linestyle="--", lw=1, label="m∞")
    end_rad_s = table.omega_rad_s[fit.judged][-1]
    panels["damping"].axvline(end_rad_s, color=GREY, linestyle=":", label="end of wave band")


def _draw_excitation(panels: dict[str, Any], study: Study, left_out: np.ndarray) -> None:
    table = study.table
    omega, force = table.omega_rad_s, table.excitation_n_per_m
    _draw_rows(panels["gain"], omega, np.abs(force), left_out)
    _draw_rows(panels["phase"], omega, np.angle(force, deg=True), left_out)
    if table.rotary:
        panels["haskind"].set_visible(False)
        return
    if table.stiffness_n_per_m:
        panels["gain"].axhline(
            table.stiffness_n_per_m, color=GREY, ls="--", lw=1, label="stiffness"
        )
    lead = omega * table.damping_n_s_per_m / np.where(force == 0, np.nan, np.abs(force))
    long = np.logical_and.accumulate(np.abs(lead) < 0.8)
    expected_deg = np.degrees(np.arcsin(lead[long]))
    panels["phase"].plot(omega[long], expected_deg, color=ORANGE, label="long waves: asin(ωB/|X|)")
    ratio, axes = haskind_ratio(table), panels["haskind"]
    axes.axhspan(
        1 - HASKIND_TOLERANCE, 1 + HASKIND_TOLERANCE, color="#eeeeee", label="axisymmetric"
    )
    usual = ratio[study.fit.judged & np.isfinite(ratio)]
    axes.set_ylim(0, max(2, 2 * np.median(usual) if len(usual) else 0))
    _draw_rows(axes, omega, ratio, left_out)


def _draw_impulse_response(axes: Any, study: Study, left_out: np.ndarray) -> None:
    table, fit = study.table, study.fit
    time_s = np.linspace(0, 50 / table.omega_rad_s[fit.judged][-1], 300)
    omega = np.linspace(0, table.omega_rad_s[-1], 3000)
    known = np.r_[0, table.omega_rad_s[~left_out]], np.r_[0, table.damping_n_s_per_m[~left_out]]
    integrand = np.interp(omega, *known) * np.cos(np.outer(time_s, omega))
    direct = 2 / np.pi * np.trapezoid(integrand, omega)
    axes.plot(time_s, direct, color=BLUE, linewidth=2.5, label="from the table's damping")
    axes.plot(time_s, fit.model.impulse_response(time_s), color=ORANGE, linewidth=1.2, label="fit")


def _mark_findings(panels: dict[str, Any], study: Study) -> None:
    """Shade each finding's frequencies, under the number that it has in the list."""
    marked: list[Any] = []
    for number, finding in enumerate(study.findings, 1):
        if not (finding.bands_rad_s or (finding.warning and finding.kind in _SHOWN_IN)):
            continue
        axes = panels[_SHOWN_IN.get(finding.kind, "damping")]
        colour = RED if finding.warning else GREY
        for low, high in finding.bands_rad_s:
            axes.axvspan(low, high, color=colour, alpha=0.15, linewidth=1.5)
        at = (finding.bands_rad_s or [study.table.omega_rad_s])[0][0]
        place = (at, 0.8 - 0.09 * marked.count(axes))
        axes.text(*place, f"[{number}]", color=colour, transform=axes.get_xaxis_transform())
        marked.append(axes)


def plot_hydro(study: Study) -> "Figure":
    """Coefficients, fit, impulse response and Haskind's ratio, above a list of the findings."""
    table, fit = study.table, study.fit
    lines = [
        (line, RED if finding.warning else GREY)
        for number, finding in enumerate(study.findings, 1)
        for line in textwrap.wrap(
            f"[{number}] {finding.text}", _LINE_CHARACTERS, subsequent_indent=" " * 6
        )
    ] or [("The checks found nothing.", GREY)]
    list_in = _LINE_IN * (len(lines) + 1)
    height_in = _PANELS_IN + list_in
    title = (
        f"{Path(table.source).name[:60]} ({table.format})\nradiation fit of order "
        f"{fit.model.order}, {fit.error:.2%} RMS error, "
        + ("stable and passive" if fit.model.passive else "NOT PASSIVE")
    )
    figure, grid = new_figure(3, 2, title=title, height_in=height_in)
    mass, damping, impulse, force, *_ = UNITS[table.rotary]
    labels = {
        "mass": f"added {'inertia' if table.rotary else 'mass'} A ({mass})",
        "gain": f"excitation |X| ({force})",
        "damping": f"damping B ({damping})",
        "phase": "phase of X (°), exp(+iωt)",
        "impulse": f"impulse response K ({impulse})",
        "haskind": "Haskind ratio (should be 1)",
    }
    panels = dict(zip(labels, grid.ravel(), strict=True))
    left_out = assess(table).irregular
    _draw_radiation(panels, study, left_out)
    _draw_excitation(panels, study, left_out)
    _draw_impulse_response(panels["impulse"], study, left_out)
    _mark_findings(panels, study)
    shown_rad_s, last_rad_s = _highest_shown_rad_s(study), table.omega_rad_s[-1]
    beyond = f"; the table goes on to {last_rad_s:.3g}" if shown_rad_s < last_rad_s else ""
    for name, axes in panels.items():
        axes.set(xlabel="time (s)", ylabel=labels[name])
        if name != "impulse":
            axes.set(xlabel=f"ω (rad/s){beyond}", xlim=(0, 1.02 * shown_rad_s))
        axes.ticklabel_format(axis="y", scilimits=(-3, 8), useOffset=False)
        if axes.get_visible():
            legend_above(axes)
    share = list_in / height_in
    figure.set_layout_engine("constrained", rect=(0, share, 1, 1 - share))
    for row, (line, colour) in enumerate(lines, 1):
        figure.text(
            0.015, share - row * _LINE_IN / height_in, safe_text(line), size=9, color=colour
        )
    return figure
