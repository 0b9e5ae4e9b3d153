"""The plot of a tuned PTO: the impedance, the controller, and where the power comes from."""

import math
from typing import TYPE_CHECKING

import numpy as np

from emulator.analysis.plotting import BLUE, GREY, ORANGE, legend_above, new_figure
from emulator.analysis.report import number
from emulator.analysis.tuning import Tuned
from emulator.control.tuning.matching import LinearLoop, intrinsic_impedance
from emulator.control.tuning.spectrum import ForceSpectrum, force_spectrum

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_BANDS = 90


def tuning_figure(tuned: Tuned) -> "Figure":
    """All by linear theory, also for gains that were optimised."""
    gains, units, matched = tuned.rig.pto_control, tuned.units, tuned.design.omega_rad_s
    damping, stiffness = gains.damping_n_s_per_m, gains.stiffness_n_per_m
    forces = force_spectrum(tuned.floater, tuned.sea)
    low, high = tuned.floater.coefficients.omega_rad_s[[0, -1]]
    around = [matched] if math.isnan(forces.peak_rad_s) else [matched, forces.peak_rad_s]
    omega = np.linspace(max(low, min(around) / 3), min(high, 2.5 * max(around)), 600)
    body = intrinsic_impedance(tuned.floater, tuned.drivetrain_mass_kg, omega)
    pto = damping - 1j * stiffness / omega

    title = (
        f"{tuned.rig.name} in {tuned.sea.name}\n{tuned.design.law}: damping {number(damping)} "
        f"{units.damping}, stiffness {number(stiffness)} {units.stiffness}"
    )
    figure, (size, phase, share, power) = new_figure(4, title=title, sharex=True, height_in=9.5)
    for label, values in (("ideal PTO: the floater's conjugate", body.conj()), ("this PTO", pto)):
        size.semilogy(omega, np.abs(values), label=label)
        phase.plot(omega, np.degrees(np.angle(values)))
    size.set_ylabel(f"impedance, {units.damping}")
    phase.set(ylabel="phase, °", ylim=(-100, 100), yticks=range(-90, 91, 45))
    share.plot(omega, 400 * damping * body.real / np.abs(body + pto) ** 2, color=ORANGE)
    share.set(ylabel="power, % of the ideal PTO's", ylim=(0, 105))
    _power_panel(power, tuned, forces, omega)
    for panel in figure.axes:
        panel.axvline(matched, color=GREY, linestyle=":", label=f"{math.tau / matched:.4g} s")
    legend_above(size)
    power.set(xlabel="frequency, rad/s", xlim=omega[[0, -1]])
    return figure


def _power_panel(axes: "Axes", tuned: Tuned, forces: ForceSpectrum, omega: np.ndarray) -> None:
    gains, lines = tuned.rig.pto_control, forces.omega_rad_s
    loop = LinearLoop(tuned.floater, tuned.drivetrain_mass_kg, forces)
    velocity = loop.velocity_variances(gains.damping_n_s_per_m, gains.stiffness_n_per_m)
    power_w = gains.damping_n_s_per_m * velocity
    if len(lines) < 2:
        axes.vlines(lines, 0, power_w, color=ORANGE, linewidth=5)
        axes.set(ylabel="absorbed power, W", ylim=(0, None))
        return
    edges = np.linspace(omega[0], omega[-1], _BANDS + 1)

    def density(values: np.ndarray) -> np.ndarray:
        return np.diff(np.interp(edges, lines, np.cumsum(values) - values / 2)) / np.diff(edges)

    absorbed, force = density(power_w), density(forces.variances_n2)
    axes.stairs(absorbed, edges, fill=True, color=ORANGE, label="absorbed, by linear theory")
    if force.any():
        scaled = force * absorbed.max() / force.max()
        axes.stairs(scaled, edges, color=BLUE, label="the force's spectrum, to the same height")
    axes.set_ylabel("power, W per rad/s")
    legend_above(axes)
