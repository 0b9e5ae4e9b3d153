"""The pictures of a campaign's report, drawn from its summary."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from emulator.analysis.plotting import BLUE, GREY, RED, new_figure
from emulator.recording.segments import Columns

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Summary = Mapping[str, Any]

TIMELINE = {
    "speed_rpm": "Speed, rpm",
    "shaft_torque_nm": "Shaft torque, N·m",
    "dump_heat": "Dump heat\n(trips at 1)",
}
LOADS = {"shaft_torque_nm": ("Shaft torque", "N·m"), "pto_force_n": ("Full-scale PTO force", "N")}
#: Label, unit, and the factor from the summary's value to that unit.
DRIFTS = {
    "efficiency": ("PTO efficiency", "%", 100),
    "pto_friction_nm": ("PTO friction", "N·m", 1),
    "emulator_friction_nm": ("Emulator friction", "N·m", 1),
    "pto_temperature_c": ("PTO temperature", "°C", 1),
    "emulator_temperature_c": ("Emulator temperature", "°C", 1),
}


def _time_unit(summary: Summary) -> tuple[float, str]:
    """Seconds in the unit, and the axis label."""
    return (3600, "Bench time, h") if summary["hours"] > 2 else (60, "Bench time, min")


def timeline(summary: Summary, overview: Columns) -> "Figure":
    names = [name for name in TIMELINE if name in overview]
    figure, axes = new_figure(len(names), virtual=summary["virtual"], sharex=True, height_in=5)
    unit_s, label = _time_unit(summary)
    for panel, name in zip(axes, names, strict=True):
        low, high = overview[name].reshape(-1, 2).T
        middle = overview["time_s"].reshape(-1, 2).mean(axis=1) / unit_s
        panel.fill_between(middle, low, high, color=BLUE, linewidth=0.6)
        panel.set_ylabel(TIMELINE[name])
        for kind, colour in (("resumes", GREY), ("trips", RED)):
            for event in summary[kind]:
                panel.axvline(event["time_s"] / unit_s, color=colour, linewidth=0.9)
    axes[-1].set_xlabel(label)
    return figure


def power_matrix(summary: Summary) -> "Figure | None":
    keys = ("te_s", "hm0_m", "full_scale_power_w", "capture_width_m")
    table = np.array([[sea[key] for key in keys] for sea in summary["sea_states"].values()])
    table = table[np.isfinite(table).all(axis=1)]
    if len(table) < 2:
        return None
    te_s, hm0_m, power_w, width_m = table.T
    figure, axes = new_figure(1, 2, virtual=summary["virtual"], height_in=4)
    shown = ((power_w / 1000, "Absorbed power, kW"), (width_m, "Capture width, m"))
    for panel, (values, label) in zip(axes, shown, strict=True):
        cells = panel.scatter(te_s, hm0_m, c=values, marker="s", s=260 if len(table) < 60 else 50)
        figure.colorbar(cells, ax=panel, label=label)
        panel.set(xlabel="Te, s", ylabel="Hm0, m")
        panel.margins(0.12)
    return figure


def time_map(summary: Summary) -> "Figure":
    found = summary["time_at_torque_and_speed"]
    figure, panel = new_figure(virtual=summary["virtual"], height_in=4.4)
    seconds = np.ma.masked_equal(found["seconds"], 0)
    mesh = panel.pcolormesh(found["speed_edges_rpm"], found["torque_edges_nm"], seconds, norm="log")
    figure.colorbar(mesh, label="Time, s")
    panel.set(xlabel="Speed, rpm", ylabel="Shaft torque, N·m")
    return figure


def rainflow(summary: Summary) -> "Figure":
    fatigue = summary["fatigue"]
    load, unit = LOADS[fatigue["curve"]["channel"]]
    figure, panel = new_figure(virtual=summary["virtual"])
    edges = fatigue["range_edges"]
    panel.bar(edges[:-1], fatigue["counts"], np.diff(edges), align="edge", log=True, ec="white")
    panel.set(xlabel=f"{load} range, {unit}", ylabel="Cycles", ylim=(0.3, None))
    return figure


def drift(summary: Summary) -> "Figure | None":
    shown = {
        name: (found["time_h"], found["values" if "temperature" in name else "levelled"])
        for name, found in summary["drift"].items()
    }
    shown = {name: series for name, series in shown.items() if np.isfinite(series[1]).sum() > 1}
    if not shown:
        return None
    figure, axes = new_figure(
        len(shown), virtual=summary["virtual"], sharex=True, height_in=1 + 1.6 * len(shown)
    )
    unit_s, time_label = _time_unit(summary)
    for panel, (name, (time_h, values)) in zip(np.atleast_1d(axes), shown.items(), strict=True):
        label, unit, factor = DRIFTS[name]
        panel.plot(time_h * 3600 / unit_s, values * factor, ".", markersize=4)
        panel.set_ylabel(f"{label},\n{unit}", fontsize=9)
        panel.ticklabel_format(axis="y", useOffset=False)
    panel.set_xlabel(time_label)
    return figure
