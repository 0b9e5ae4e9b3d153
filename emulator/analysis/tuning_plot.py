"""The plot of a tuned PTO: the impedance, the controller, and where the power comes from."""

import math
from typing import TYPE_CHECKING

import numpy as np

from emulator.analysis.plotting import BLUE, GREY, ORANGE, new_figure
from emulator.analysis.report import number
from emulator.analysis.tuning import Tuned
from emulator.control.tuning.matching import LinearLoop, intrinsic_impedance
from emulator.control.tuning.spectrum import ForceSpectrum, force_spectrum
from emulator.waves.kinds import Irregular

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_POINTS = 600
#: A recorded sea's lines are averaged into this many bands.
_BANDS = 90


def tuning_figure(tuned: Tuned) -> "Figure":
    """All by linear theory, also for gains that were optimised."""
    from matplotlib.ticker import LogLocator, NullFormatter

    gains, units, design = tuned.rig.pto_control, tuned.units, tuned.design
    damping, stiffness = gains.damping_n_s_per_m, gains.stiffness_n_per_m
    forces, matched = force_spectrum(tuned.floater, tuned.sea), design.omega_rad_s
    low, high = tuned.floater.coefficients.omega_rad_s[[0, -1]]
    around = [matched] if math.isnan(forces.peak_rad_s) else [matched, forces.peak_rad_s]
    omega = np.linspace(max(low, min(around) / 3), min(high, 2.5 * max(around)), _POINTS)
    body = intrinsic_impedance(tuned.floater, tuned.drivetrain_mass_kg, omega)

    setting = f"c = {number(damping)} {units.damping}, k = {number(stiffness)} {units.stiffness}"
    title = f"{tuned.rig.name} in {tuned.sea.name}, {design.law} control\n"
    figure, ((size, share), (phase, power)) = new_figure(
        2,
        2,
        title=title + setting.replace("= -", "= −"),
        sharex=True,
        height_in=6.8,
        gridspec_kw={"wspace": 0.06},
    )
    size.semilogy(omega, np.abs(body), color=BLUE, label="ideal PTO, $Z^*$")
    phase.plot(omega, -np.degrees(np.angle(body)), color=BLUE)
    controllers = [("tuned PTO, $c + k/i\\omega$", "-", damping, stiffness)]
    if design.alpha or tuned.optimised:
        plain = design.damping_n_s_per_m / (1 + design.alpha)
        controllers.append(("matched PTO, no limits", "--", plain, design.stiffness_n_per_m))
    for label, style, c, k in controllers:
        pto = c - 1j * k / omega
        size.plot(omega, np.abs(pto), style, color=ORANGE, label=label)
        phase.plot(omega, np.degrees(np.angle(pto)), style, color=ORANGE)
        share.plot(omega, 400 * c * body.real / np.abs(body + pto) ** 2, style, color=ORANGE)
    _power_panel(power, tuned, forces, omega)

    decades = np.ptp(np.log10(size.get_ylim()))
    size.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if decades < 3 else (1,)))
    size.yaxis.set_major_formatter(lambda value, _: number(value))
    size.yaxis.set_minor_formatter(NullFormatter())
    size.set_ylabel(f"magnitude, {units.damping}")
    phase.set(ylabel="phase, °", ylim=(-100, 100), yticks=range(-90, 91, 45))
    share.set(ylabel="absorbed / available, %", ylim=(0, 105))
    for panel, heading in (
        (size, "(a) Impedance"),
        (phase, "(b) Its phase"),
        (share, "(c) Share of the ideal PTO's power"),
        (power, "(d) Absorbed power, by linear theory"),
    ):
        panel.set_title(heading, loc="left", size=10)
        panel.axvline(matched, color=GREY, linestyle=":")
    size.plot([], [], ":", color=GREY, label=f"period of the match, {math.tau / matched:.4g} s")
    for panel in (phase, power):
        panel.set(xlabel="angular frequency, rad/s", xlim=omega[[0, -1]])
    entries = size.get_legend_handles_labels()
    figure.legend(*entries, loc="outside lower center", ncols=4, frameon=False)
    return figure


def _power_panel(axes: "Axes", tuned: Tuned, forces: ForceSpectrum, omega: np.ndarray) -> None:
    gains, lines = tuned.rig.pto_control, forces.omega_rad_s
    loop = LinearLoop(tuned.floater, tuned.drivetrain_mass_kg, forces)
    velocity = loop.velocity_variances(gains.damping_n_s_per_m, gains.stiffness_n_per_m)
    power_w = gains.damping_n_s_per_m * velocity
    if len(lines) < 2:
        axes.vlines(lines, 0, power_w, color=ORANGE, linewidth=5)
        axes.set(ylabel="power, W", ylim=(0, None))
        return
    edges = omega
    if not isinstance(tuned.sea, Irregular):
        edges = np.linspace(omega[0], omega[-1], _BANDS + 1)

    def density(values: np.ndarray) -> np.ndarray:
        return np.diff(np.interp(edges, lines, np.cumsum(values) - values / 2)) / np.diff(edges)

    centres = (edges[1:] + edges[:-1]) / 2
    absorbed, force = density(power_w), density(forces.variances_n2)
    axes.fill_between(centres, absorbed, color=ORANGE, alpha=0.7, linewidth=0, label="power")
    if force.any():
        scaled = force * absorbed.max() / force.max()
        axes.plot(centres, scaled, color=GREY, linewidth=1, label="force spectrum, rescaled")
    axes.set(ylabel="power density, W·s/rad", ylim=(0, None))
    axes.legend(frameon=False, fontsize=9)
