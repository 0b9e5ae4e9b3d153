"""The figures of an identification report."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from emulator.analysis.identification.decay import Decay, decaying_signal
from emulator.analysis.identification.friction import Friction
from emulator.analysis.identification.records import Record
from emulator.analysis.identification.response import Response
from emulator.analysis.identification.study import Identification
from emulator.analysis.plotting import BLACK, BLUE, GREY, RED, new_figure, safe_text, thinned
from emulator.hydro.coefficients import UNITS

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_NAMED = 6


def _phase_deg(values: np.ndarray) -> np.ndarray:
    return np.angle(values, deg=True)


def _response_figure(
    response: Response,
    records: list[Record],
    known: np.ndarray | None,
    parts: dict[str, Callable[[np.ndarray], np.ndarray]],
) -> tuple["Figure", Any]:
    """A panel for each part of the response, and one for the coherence."""
    virtual, omega = any(record.virtual for record in records), response.omega_rad_s
    figure, grid = new_figure((len(parts) + 2) // 2, 2, virtual=virtual, sharex=True)
    panels = grid.ravel()
    for axes, (label, part) in zip(panels, parts.items(), strict=False):
        for record, values in zip(records, response.each, strict=True):
            name = safe_text(Path(record.source).name[:30]) if len(records) <= _MOST_NAMED else None
            axes.plot(omega, part(values), ".", label=name)
        if len(records) > 1:
            axes.plot(omega, part(response.mean), color=BLACK, linewidth=0.9, label="mean")
        if known is not None:
            axes.plot(omega, part(known), "--", color=RED, linewidth=1, label="the rig's model")
        axes.set_ylabel(label)
    panels[len(parts)].plot(omega, response.each_coherence.T, ".")
    panels[len(parts)].set(ylabel="coherence", ylim=(0.8, 1.01))
    for axes in panels[-2:]:
        axes.set_xlabel("ω, rad/s")
    handles = panels[0].get_legend_handles_labels()
    figure.legend(*handles, loc="outside upper center", ncols=4, frameon=False, fontsize=9)
    return figure, panels


def impedance_figure(found: Identification, impedance: Response) -> "Figure":
    unit = UNITS[found.rotary].damping
    known = found.known.impedance(impedance.omega_rad_s) if found.known else None
    parts: dict[str, Callable[[np.ndarray], np.ndarray]] = {
        f"|Z|, {unit}": np.abs,
        "phase, °": _phase_deg,
        f"Re Z = B, {unit}": np.real,
    }
    figure, panels = _response_figure(impedance, found.records["impedance"], known, parts)
    panels[0].set_yscale("log")
    panels[2].axhline(0, color=GREY, linewidth=0.8)
    return figure


def excitation_figure(found: Identification, excitation: Response) -> "Figure":
    known = None
    if found.known:
        table = found.known.coefficients
        known = np.interp(excitation.omega_rad_s, table.omega_rad_s, table.excitation_n_per_m)
    parts: dict[str, Callable[[np.ndarray], np.ndarray]] = {
        f"|X|, {UNITS[found.rotary].excitation}": np.abs,
        "phase, °": _phase_deg,
        f"Re X, {UNITS[found.rotary].excitation}": np.real,
    }
    return _response_figure(excitation, found.records["excitation"], known, parts)[0]


def decay_figure(record: Record, decay: Decay) -> "Figure":
    figure, (trace, ratios) = new_figure(1, 2, virtual=record.virtual, width_ratios=(2, 1))
    name, values = decaying_signal(record)
    first_s, last_s = decay.peak_time_s[[0, -1]] + decay.damped_period_s * np.array([-0.5, 2])
    shown = (record.time_s >= first_s) & (record.time_s <= last_s)
    trace.plot(*thinned(record.time_s[shown], values[shown]), color=BLUE)
    trace.plot(decay.peak_time_s, decay.peaks, "o", color=RED)
    unit = "rad" if record.rotary else "m"
    label = f"position, {unit}" if name == "heave_m" else f"velocity, {unit}/s"
    trace.set(xlabel="time, s", ylabel=label)
    by_swing = decay.damping_ratio_by_swing
    ratios.plot(np.arange(len(by_swing)) + 1, by_swing, "o-", color=BLUE)
    ratios.axhline(decay.damping_ratio, color=RED, linestyle="--", linewidth=1)
    ratios.set(
        xlabel="swing", ylabel="damping ratio", ylim=(min(by_swing.min(), 0), 1.2 * by_swing.max())
    )
    ratios.locator_params(axis="x", integer=True)
    return figure


def friction_figure(record: Record, friction: Friction) -> "Figure":
    figure, axes = new_figure(virtual=record.virtual)
    axes.plot(friction.velocity_m_s, friction.friction_n, ".", color=BLUE, markersize=2)
    v = np.linspace(min(friction.velocity_m_s.min(), 0), max(friction.velocity_m_s.max(), 0), 801)
    axes.plot(v, friction.coulomb_n * np.sign(v) + friction.viscous_n_s_per_m * v, color=RED)
    speed, force = ("rad/s", "N·m") if record.rotary else ("m/s", "N")
    axes.set(xlabel=f"velocity, {speed}", ylabel=f"friction, {force}")
    return figure
