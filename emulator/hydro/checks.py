"""Physical checks of a table of coefficients. They catch what headers do not."""

from collections.abc import Iterator

import numpy as np

from emulator.hydro.coefficients import Coefficients, Finding
from emulator.hydro.convention import phase_sense
from emulator.hydro.trust import Trust, assess, runs
from emulator.waves.statistics import group_velocity, wave_number

#: Stand-ins for the checks alone, whose tolerances cover any water and latitude.
_RHO_KG_M3, _G_M_S2 = 1025.0, 9.81
HASKIND_TOLERANCE = 0.15
_STIFFNESS_TOLERANCE = 0.02
#: Damping at the ends of a table, as a share of the peak, above which the band is too short.
_HIGH_END, _LOW_END = 0.15, 0.5
_FEWEST_IN_BAND = 10


def haskind_ratio(table: Coefficients) -> np.ndarray:
    """κ|X|² / (4ρ g c_g B): 1 for an axisymmetric body in heave. NaN where B is nil or less."""
    omega, g, depth_m = table.omega_rad_s, table.g or _G_M_S2, table.depth or np.inf
    radiated = wave_number(omega, depth_m, g) * np.abs(table.excitation_n_per_m) ** 2
    radiated /= 4 * (table.rho or _RHO_KG_M3) * g * group_velocity(omega, depth_m, g)
    damping = table.damping_n_s_per_m
    return radiated / np.where(damping > 1e-12 * np.abs(damping).max(), damping, np.nan)


def _over(kind: str, table: Coefficients, rows: np.ndarray, text: str, warning: bool) -> Finding:
    """A finding about some rows; `text` has a place for their frequencies."""
    omega = table.omega_rad_s
    bands = tuple((float(omega[run][0]), float(omega[run][-1])) for run in runs(rows))
    named = [f"{low:.3g}" if low == high else f"{low:.3g}–{high:.3g}" for low, high in bands[:4]]
    more = f" and in {len(bands) - 4} more bands" if len(bands) > 4 else ""
    return Finding(kind, text.format(f"{', '.join(named)} rad/s{more}"), warning, bands)


def _damping(table: Coefficients, trust: Trust) -> Iterator[Finding]:
    if trust.irregular.any():
        text = (
            "irregular frequencies: the coefficients spike at {}. Those rows are left out of the "
            "fit, and a run's excitation is bridged across them; a lid in the BEM run removes them"
        )
        matters = bool((trust.irregular & trust.in_band).any())
        yield _over("irregular", table, trust.irregular, text, matters)
    if trust.resonant.any():
        text = "the sharp peak at {} shows in the excitation too, so it is taken as real and fitted"
        yield _over("resonance", table, trust.resonant, text, warning=False)
    if trust.peak_damping_n_s_per_m == 0:
        yield Finding("negative_damping", "the damping is nowhere positive; check its sign")
    elif trust.negative.any():
        share = -table.damping_n_s_per_m[trust.negative].min() / trust.peak_damping_n_s_per_m
        text = (
            f"negative damping at {{}}, down to {share:.1%} of the peak. No body can have that, "
            "and the fit does not follow it; a finer mesh reduces it"
        )
        matters = bool(share > 0.1 or (trust.negative & trust.in_band).any())
        yield _over("negative_damping", table, trust.negative, text, matters)


def _band(table: Coefficients, trust: Trust) -> Iterator[Finding]:
    omega = table.omega_rad_s
    if trust.peak_damping_n_s_per_m > 0:
        share = table.damping_n_s_per_m[~trust.irregular] / trust.peak_damping_n_s_per_m
        for end, limit, side in ((0, _LOW_END, "lower"), (-1, _HIGH_END, "higher")):
            if share[end] > limit:
                edge = float(omega[end])
                text = (
                    f"the band is too short: at {edge:.3g} rad/s the damping is still "
                    f"{share[end]:.0%} of its peak; add {side} frequencies"
                )
                yield Finding("band", text, bands_rad_s=((edge, edge),))
    if (rows := int(trust.in_band.sum())) < _FEWEST_IN_BAND:
        text = f"only {rows} rows cover the wave band; give {_FEWEST_IN_BAND} or more"
        yield Finding("band", text)


def _scale(table: Coefficients, trust: Trust) -> Iterator[Finding]:
    """Haskind's relation on the rising flank of B, where any compact body is near axisymmetric."""
    damping = np.where(trust.irregular | trust.resonant, 0, table.damping_n_s_per_m)
    flank = (np.arange(len(damping)) <= damping.argmax()) & (damping > 0.3 * max(damping.max(), 0))
    if not flank.any():
        return
    ratio = float(np.median(haskind_ratio(table)[flank]))
    if abs(ratio - 1) > HASKIND_TOLERANCE:
        text = (
            f"wrong scale? Haskind's ratio of excitation to damping is {ratio:.3g} at {{}}, and "
            "should be 1. Unless the body is far from axisymmetric, check the density, the length "
            "scale, the depth, and the units of force and frequency"
        )
        yield _over("scale", table, flank, text, warning=True)


def _stiffness(table: Coefficients) -> Iterator[Finding]:
    """As ω → 0 the body is lifted with the surface, and X → k along a line in ω²."""
    stiffness, force = table.stiffness_n_per_m, np.abs(table.excitation_n_per_m[:3])
    if stiffness is None:
        return
    limit = np.polyfit((table.omega_rad_s[:3] / table.omega_rad_s[2]) ** 2, force, 1)[1]
    reach = abs(limit - force[0])
    if reach < 0.2 * limit and abs(limit - stiffness) > _STIFFNESS_TOLERANCE * stiffness + reach:
        text = (
            f"wrong scale? The stiffness is {stiffness:.6g} N/m, but the excitation in long waves "
            f"tends to {limit:.6g} N/m, and the two should agree; check that both are for the "
            "same density and draft"
        )
        lowest = float(table.omega_rad_s[0])
        yield Finding("stiffness", text, bands_rad_s=((lowest, lowest),))


def check_coefficients(table: Coefficients) -> tuple[Finding, ...]:
    """Everything that physics has to say against a table. Rotary ones skip the laws of heave."""
    trust = assess(table)
    findings = [*_damping(table, trust), *_band(table, trust)]
    if not table.rotary:
        findings += [*_scale(table, trust), *_stiffness(table)]
    if phase_sense(table) < 0:
        text = (
            "wrong phase convention? In long waves the heave force should lead the wave by "
            "asin(ωB/|X|), and here it lags by that much; --convention overrides the format's"
        )
        findings.append(Finding("convention", text))
    return tuple(findings)
