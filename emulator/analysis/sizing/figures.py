"""The figures of a sizing report."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from emulator.analysis import plotting
from emulator.analysis.plotting import new_figure, safe_text
from emulator.analysis.sizing.candidates import best
from emulator.analysis.sizing.cases import Outcome, simulate_case
from emulator.analysis.sizing.catalogue import Rating
from emulator.analysis.sizing.result import Sizing
from emulator.scaling import RPM, Scale

if TYPE_CHECKING:
    from matplotlib.figure import Figure

#: More than these cannot be told apart in one plot; the heaviest are drawn.
MOST_SEAS = 8
MOST_SETTINGS = 6
_MOST_POINTS = 40_000


class Plot(NamedTuple):
    name: str
    figure: "Figure"
    caption: str


@dataclass(frozen=True)
class _Path:
    """The heaviest seed of one sea under one setting."""

    outcome: Outcome
    colour: Any
    speed_rpm: np.ndarray
    acceleration_m_s2: np.ndarray
    force_n: np.ndarray


def plots(sizing: Sizing) -> Iterator[Plot]:
    """Each figure in turn, with a name for its file."""
    paths = _paths(sizing)
    which = (
        "Each path is the seed with the greatest emulator torque, and each dot an RMS point. "
        "Solid lines bound the overload region and dashed ones the nominal region. No margin is "
        "drawn."
    )
    for mode, tried in sizing.candidates.items():
        choice = best(tried)
        machines, inertia = (
            _neighbours(choice.machine, [c.machine for c in tried]),
            choice.inertia_kg_m2,
        )
        if sizing.searches and mode == sizing.bench.loop.mode:
            machines, inertia = [sizing.emulator.machine], sizing.emulator.inertia_kg_m2
        figure = _envelope(
            sizing, paths, inertia * sizing.scaling.mass_per_inertia, machines, "Emulator"
        )
        caption = f"The emulator machine in {mode} mode, with {inertia:.4g} kg·m² on its side. "
        yield Plot(f"envelope-{mode}", figure, caption + which)
    drivetrain_kg = sizing.rig.need("drivetrain").equivalent_mass_kg
    figure = _envelope(sizing, paths, -drivetrain_kg, [sizing.pto.machine], "PTO braking")
    yield Plot(
        "envelope-pto", figure, "The PTO machine. Where a path runs along the line, it saturates."
    )
    yield Plot(
        "inertia-compensation",
        _compensation(sizing, next(iter(paths.values()))[0]),
        "The PTO's load path in the heaviest sea, relative to its ratings. A Froude model's shaft "
        f"turns {sizing.scaling.inertia_compensation:.3g} times too fast. With that many times "
        "the inertia on both sides, the bench's PTO works where the real one does.",
    )
    yield Plot("peaks", _peaks(sizing), "The peak of every seed, and the chosen parts' limits.")


def _paths(sizing: Sizing) -> dict[str, list[_Path]]:
    """For each setting, the heaviest sea first, so that the lighter ones are drawn over it."""
    from matplotlib import colormaps

    seas = sorted(
        sizing.seas.values(), key=lambda group: -sizing.emulator_demand(group).peak_power_w
    )
    seas = seas[:MOST_SEAS]
    colours = colormaps["viridis"](np.linspace(0.88, 0.1, len(seas)) if len(seas) > 1 else [0.5])
    paths: dict[str, list[_Path]] = {}
    for setting in sizing.settings[:MOST_SETTINGS]:
        for group, colour in zip(seas, colours, strict=True):
            outcome = sizing.heaviest([one for one in group if one.case.setting == setting])
            motion, _, _ = simulate_case(sizing.rig, sizing.floater, outcome.case)
            # The start ramp is left out, and of a long motion all but the stretch around its peak.
            mass_kg = sizing.playing_inertia_kg_m2 * sizing.scaling.mass_per_inertia
            peak = np.abs(motion["pto_force_n"] + mass_kg * motion["acceleration_m_s2"]).argmax()
            ramped = np.searchsorted(motion["time_s"], outcome.case.ramp_s(sizing.rig))
            around = min(peak - _MOST_POINTS // 2, len(motion["time_s"]) - _MOST_POINTS)
            start = max(min(ramped, peak), around)
            velocity, acceleration, force = (
                motion[name][start : start + _MOST_POINTS].copy()
                for name in ("velocity_m_s", "acceleration_m_s2", "pto_force_n")
            )
            speed_rpm = velocity / sizing.scaling.velocity_per_speed / RPM
            path = _Path(outcome, colour, speed_rpm, acceleration, force)
            paths.setdefault(setting, []).append(path)
    return paths


def _neighbours(choice: Rating, machines: Sequence[Rating]) -> list[Rating]:
    """The choice first, then the next smaller and larger machines of about its speed."""
    family = [m for m in machines if abs(m.rated_speed_rpm / choice.rated_speed_rpm - 1) < 0.1]
    at = family.index(choice)
    return [choice, *family[max(at - 1, 0) : at], *family[at + 1 : at + 2]]


def _region(axes: Any, torque: float, rated_speed: float, top_speed: float, **style: Any) -> None:
    """Constant torque up to rated speed and constant power above it, in four quadrants."""
    weakened = np.geomspace(rated_speed, top_speed, 40)
    speeds = np.concatenate([-weakened[::-1], weakened])
    torques = torque * rated_speed / np.abs(speeds)
    axes.plot([*speeds, *speeds[::-1], speeds[0]], [*torques, *-torques, torques[0]], **style)


def _cross(axes: Any) -> None:
    for line in (axes.axhline, axes.axvline):
        line(0, color=plotting.GREY, linewidth=0.6, zorder=1)


def _envelope(
    sizing: Sizing,
    paths: dict[str, list[_Path]],
    mass_kg: float,
    machines: Sequence[Rating],
    side: str,
) -> "Figure":
    """For the machine that gives the force P + `mass_kg` · a."""
    from matplotlib.lines import Line2D

    figure, grid = new_figure(
        len(paths), width_in=8.5, height_in=0.6 + 4.4 * len(paths), squeeze=False
    )
    inks = (plotting.BLACK, plotting.RED, plotting.BLUE)
    for axes, (setting, drawn) in zip(grid[:, 0], paths.items(), strict=True):
        _cross(axes)
        for path in drawn:
            torque_nm = (
                path.force_n + mass_kg * path.acceleration_m_s2
            ) / sizing.scaling.force_per_torque
            # A damper's path is one line, which must be bold to be seen.
            gains = path.outcome.case.gains
            width = 1.6 if mass_kg <= 0 and not (gains.stiffness_n_per_m or gains.mass_kg) else 0.45
            axes.plot(path.speed_rpm, torque_nm, color=path.colour, linewidth=width)
            rms = path.outcome.loads.demand(sizing.scaling, mass_kg)
            dot = {"mfc": path.colour, "mec": "white", "mew": 1.2, "ms": 7, "zorder": 5}
            axes.plot(rms.rms_speed_rpm, rms.rms_torque_nm, "o", **dot)
        for machine, ink in zip(machines, inks, strict=False):
            speeds = machine.rated_speed_rpm, machine.max_speed_rpm
            width = 1.5 if machine is machines[0] else 0.9
            _region(axes, machine.max_torque_nm, *speeds, color=ink, linewidth=width)
            _region(
                axes,
                machine.rated_torque_nm,
                *speeds,
                color=ink,
                linewidth=0.7 * width,
                dashes=(4, 3),
            )
        axes.set(xlabel="Shaft speed (rpm)", ylabel=f"{side} torque (N·m)")
        if len(sizing.settings) > 1:
            axes.set_title(safe_text(f"PTO setting: {setting}"), size=10)

    def key(label: str, colour: Any, **style: Any) -> Line2D:
        return Line2D([], [], color=colour, label=safe_text(_shortened(label)), **style)

    by_size = sorted(zip(machines, inks, strict=False), key=lambda pair: -pair[0].rated_power_w)
    handles = [
        *(key(path.outcome.case.sea.name, path.colour, linewidth=2.5) for path in drawn),
        key("RMS point", plotting.GREY, marker="o", linestyle=""),
        *(key(machine.name, ink) for machine, ink in by_size),
        key("overload", plotting.GREY),
        key("nominal", plotting.GREY, dashes=(4, 3)),
    ]
    grid[0, 0].legend(
        handles=handles, loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize=9
    )
    return figure


def _shortened(text: str) -> str:
    return text if len(text) <= 30 else f"{text[:16]}…{text[-13:]}"


def _compensation(sizing: Sizing, path: _Path) -> "Figure":
    scaling, machine = sizing.scaling, sizing.pto.machine
    drivetrain = sizing.rig.need("drivetrain")
    force_n = path.force_n - drivetrain.equivalent_mass_kg * path.acceleration_m_s2
    full_nm = force_n / scaling.gearing_rad_per_m
    full_rated_nm = drivetrain.rated_torque_nm or machine.rated_torque_nm * scaling.ratio(
        "torque", "bench"
    )
    figure, panels = new_figure(1, 3, height_in=3.7, sharex=True, sharey=True)
    scales: list[tuple[Scale, str, float, str]] = [
        ("full", "Full scale", full_rated_nm, plotting.BLUE),
        ("model", "Froude-scaled", machine.rated_torque_nm, plotting.RED),
        ("bench", "Inertia-compensated", machine.rated_torque_nm, plotting.GREEN),
    ]
    for axes, (scale, title, rated_nm, colour) in zip(panels, scales, strict=True):
        _cross(axes)
        speed = path.speed_rpm / scaling.ratio("shaft_speed", scale) / machine.rated_speed_rpm
        torque = full_nm / scaling.ratio("torque", scale) / rated_nm
        axes.plot(speed, torque, color=colour, linewidth=1.2)
        top = machine.max_speed_rpm / machine.rated_speed_rpm
        overload = machine.max_torque_nm / machine.rated_torque_nm
        _region(axes, overload, 1, top, color=plotting.BLACK, linewidth=1.1)
        _region(axes, 1, 1, top, color=plotting.BLACK, linewidth=0.8, dashes=(4, 3))
        axes.set_title(title, size=11)
        axes.set_xlabel("Speed / rated speed")
    panels[0].set_ylabel("PTO torque / rated torque")
    return figure


def _peaks(sizing: Sizing) -> "Figure":
    machine, seas, settings = sizing.emulator.machine, sizing.seas, sizing.settings
    most_w = machine.max_torque_nm * machine.rated_speed_rpm * RPM
    top_rpm = min(machine.max_speed_rpm, sizing.pto.machine.max_speed_rpm)
    figure, panels = new_figure(1, 3, height_in=3.7)
    for axes, field, label, unit, limit in (
        (panels[0], "peak_torque_nm", "Peak emulator torque (N·m)", 1.0, machine.max_torque_nm),
        (panels[1], "peak_power_w", "Peak emulator power (kW)", 1e3, most_w),
        (panels[2], "peak_speed_rpm", "Peak speed (rpm)", 1.0, top_rpm),
    ):
        for index, setting in enumerate(settings):
            shift = 0.6 * (index - (len(settings) - 1) / 2) / len(settings)
            points = [
                (place + shift, getattr(sizing.emulator_demand([one]), field) / unit)
                for place, group in enumerate(seas.values())
                for one in group
                if one.case.setting == setting
            ]
            name = safe_text(_shortened(setting)) if len(settings) > 1 else "one seed"
            axes.plot(*np.transpose(points), "_", markersize=12 / len(settings) ** 0.5, label=name)
        axes.axhline(limit / unit, color=plotting.BLACK, linewidth=1.1, label="limit")
        allowed = limit / unit / (1 + sizing.margin)
        axes.axhline(
            allowed, color=plotting.BLACK, linewidth=0.8, dashes=(4, 3), label="less margin"
        )
        names = [safe_text(_shortened(name)) for name in seas]
        axes.set_xticks(range(len(seas)), names, rotation=90 if sum(map(len, names)) > 24 else 0)
        axes.set(ylabel=label, ylim=(0, None), xlim=(-0.6, len(seas) - 0.4))
    handles, labels = panels[0].get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside upper center", ncols=6, frameon=False, fontsize=9)
    return figure
