"""First values for a new device's seas, PTO, drive train and scale, by rules of thumb.

They only have to be of the right size, so that every command works before the real ones are known.
"""

import math
from dataclasses import dataclass

import numpy as np

from emulator.config.device import Drivetrain
from emulator.control.tuning.limits import Performance
from emulator.control.tuning.matching import LinearLoop, match
from emulator.control.tuning.spectrum import force_spectrum
from emulator.errors import InputError
from emulator.hydro.floater import Floater
from emulator.hydro.readers.request import STANDARD_GRAVITY_M_S2 as GRAVITY
from emulator.scaling import RPM, froude_factor_from_torques
from emulator.waves.sea import parse_sea

#: Three seas: their periods as multiples of the natural one, their heights as shares of the last.
_PERIODS = np.array([1.2, 1.5, 1.8])
_HEIGHTS = np.array([1 / 3, 2 / 3, 1.0])
#: Under 1 % of a JONSWAP sea's variance lies outside these multiples of its peak frequency.
_BAND = (0.68, 3.3)
#: The greatest height, as a share of the hull's mean draft, the wavelength and the water's depth.
_OF_DRAFT, _OF_WAVELENGTH, _OF_DEPTH = 0.6, 0.025, 0.2
#: However slow or large the hull: the first sea's longest period, and the last's greatest height.
_OCEAN_PERIOD_S, _OCEAN_HEIGHT_M = 10.0, 6.0
#: The drive train's mass on the floater, as a share of the floater's with its added mass.
DRIVETRAIN_SHARE = 0.25
#: The peak of a few thousand waves, in standard deviations.
_PEAK = 4.0
#: Where that peak puts the shaft: at a 4-pole machine's rated speed.
PEAK_SPEED_RPM = 1500
#: The peak torque of a bench's PTO machine, from a table-top one to one of about 11 kW.
_BENCH_TORQUE_NM = (3.5, 120.0)


@dataclass(frozen=True)
class FirstValues:
    """All at full scale, to two digits."""

    natural_period_s: float
    #: Entries of a [sea_states] table, smallest first.
    sea_states: dict[str, dict[str, float]]
    damping_n_s_per_m: float
    drivetrain: Drivetrain
    froude_factor: float
    stroke_m: float


def first_values(floater: Floater) -> FirstValues:
    """Seas that suit the floater's size and table, and a PTO and a scale that suit those seas."""
    natural_s = _natural_period_s(floater)
    states = _sea_states(floater, natural_s)
    _, middle, greatest = (parse_sea(_sea_text(state)) for state in states)
    drivetrain_kg = DRIVETRAIN_SHARE * floater.total_mass_kg
    matched = match(floater, middle, "resistive", drivetrain_mass_kg=drivetrain_kg)
    damping = _rough(matched.damping_n_s_per_m)
    loop = LinearLoop(floater, drivetrain_kg, force_spectrum(floater, greatest))
    motion = loop.performance(damping, 0.0)
    position_std, _, force_std = motion.deviations
    if not position_std > 0:
        raise InputError(
            f"{floater.coefficients.source}: the waves give no force; run the diffraction problem"
        )
    drivetrain = _drivetrain(motion, drivetrain_kg, rotary=floater.coefficients.rotary)
    peak_nm = _PEAK * force_std / drivetrain.gearing_rad_per_m
    factor = froude_factor_from_torques(peak_nm, float(np.clip(peak_nm, *_BENCH_TORQUE_NM)))
    return FirstValues(
        natural_s,
        {f"SS{number}": state for number, state in enumerate(states, 1)},
        damping,
        drivetrain,
        _rough(factor),
        _rough(1.5 * _PEAK * position_std),
    )


def _rough(value: float) -> float:
    return float(f"{value:.2g}")


def _natural_period_s(floater: Floater) -> float:
    """Where the reactance turns positive; with no such point in the table, the damping's peak."""
    table = floater.coefficients
    omega = np.geomspace(table.omega_rad_s[0], table.omega_rad_s[-1], 2000)
    above = floater.impedance(omega).imag > 0
    if above[0] or not above.any():
        return math.tau / float(table.omega_rad_s[table.damping_n_s_per_m.argmax()])
    return math.tau / float(omega[above.argmax()])


def _sea_states(floater: Floater, natural_s: float) -> list[dict[str, float]]:
    """JONSWAP seas; regular waves where the table is too narrow to hold a spectrum."""
    low, high = floater.coefficients.omega_rad_s[[0, -1]]
    keys = "hs_m", "tp_s"
    shortest_s, longest_s = math.tau * _BAND[1] / high, math.tau * _BAND[0] / low
    if shortest_s > longest_s:
        keys = "h_m", "t_s"
        # Inside the table by more than rounding to three digits can move them.
        shortest_s, longest_s = 1.01 * math.tau / high, 0.99 * math.tau / low
    first_s = max(min(natural_s * _PERIODS[0], _OCEAN_PERIOD_S), shortest_s)
    periods_s = np.minimum(first_s * _PERIODS / _PERIODS[0], longest_s)
    wavelength_m = GRAVITY * periods_s[-1] ** 2 / math.tau
    height_m = min(
        _OF_WAVELENGTH * wavelength_m, _OF_DEPTH * floater.water_depth_m, _OCEAN_HEIGHT_M
    )
    if floater.stiffness_n_per_m > 0 and not floater.coefficients.rotary:
        draft_m = floater.mass_kg * GRAVITY / floater.stiffness_n_per_m
        height_m = min(height_m, _OF_DRAFT * draft_m)
    return [
        dict(zip(keys, (_rough(share * height_m), float(f"{period_s:.3g}")), strict=True))
        for share, period_s in zip(_HEIGHTS, periods_s, strict=True)
    ]


def _sea_text(state: dict[str, float]) -> str:
    options = ",".join(f"{key}={value}" for key, value in state.items())
    return f"{'jonswap' if 'hs_m' in state else 'regular'}:{options}"


def _drivetrain(motion: Performance, mass_kg: float, *, rotary: bool) -> Drivetrain:
    position_std, velocity_std, _ = motion.deviations
    # A hinge has no drum: with a radius of 1, the gear ratio is shaft angle / arm angle.
    radius_m = 1.0 if rotary else float(f"{position_std:.1g}")
    ratio = _rough(PEAK_SPEED_RPM * RPM / (_PEAK * velocity_std) * radius_m)
    inertia = _rough(mass_kg * (radius_m / ratio) ** 2)
    return Drivetrain(drum_radius_m=radius_m, gear_ratio=ratio, inertia_kg_m2=inertia)
