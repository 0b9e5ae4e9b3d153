"""From a table of coefficients to a stable, passive radiation model."""

from dataclasses import dataclass, replace

import numpy as np

from emulator.errors import InputError
from emulator.hydro.coefficients import Coefficients, Finding
from emulator.hydro.radiation import MOST_POLES, RadiationModel
from emulator.hydro.trust import Trust, assess, bridged
from emulator.hydro.vector_fit import Samples, passive_fits

#: The lowest order that comes this close is taken.
_GOOD_ENOUGH = 0.003
#: Failing that, the lowest order whose error is within this factor of the best one's.
_NEARLY_BEST = 1.1
_DOUBTFUL_FIT, _POOR_FIT = 0.01, 0.02
#: Weights of bridged rows and of those above the wave band.
#: BEM codes' added mass drifts there, and K multiplies it by ω, so it
#: counts for little; the damping is held, so that the fit cannot grow a resonance out of sight.
_TAIL_WEIGHT, _TAIL_DAMPING_WEIGHT = 0.02, 0.2
_DECAYED = 0.1
_MOST_ROWS = 500


@dataclass(frozen=True, eq=False)
class RadiationFit:
    """A model, the m∞ that goes with it, and how well they match the table."""

    model: RadiationModel
    added_mass_inf_kg: float
    #: RMS(model − table) / RMS(table) of K(iω), over the rows in `judged`.
    error: float
    judged: np.ndarray
    findings: tuple[Finding, ...] = ()


def _ogilvie_kg(table: Coefficients, trust: Trust) -> float:
    """m∞ = A(ω) − (2/π) ⨍ B(ν) / (ν² − ω²) dν, the median over the trusted band."""
    omega = table.omega_rad_s
    step = omega[trust.in_band][-1] / 200
    nu = step * np.arange(1, 1200)
    damping = np.interp(nu, np.r_[0, omega], np.r_[0, table.damping_n_s_per_m])
    damping *= np.minimum(omega[-1] / nu, 1) ** 4  # a decaying tail beyond the table
    # Midway between the nodes, the singular terms cancel as the principal value asks.
    at = nu[:199] + step / 2
    at = at[at >= min(omega[0], at[-1])]
    memory_kg = 2 / np.pi * step * (damping / (nu**2 - at[:, None] ** 2)).sum(axis=1)
    added_mass_kg = np.interp(at, omega, table.added_mass_kg)
    return float(np.median(added_mass_kg - memory_kg))


def _fit(table: Coefficients, trust: Trust, mass_inf_kg: float, free_mass: bool) -> RadiationFit:
    omega, judged = table.omega_rad_s, trust.in_band & ~trust.irregular
    response = table.radiation_impedance(mass_inf_kg)
    unit_rad_s, unit_n_s_per_m = omega[judged][-1], np.abs(response[judged]).max()
    if unit_n_s_per_m == 0:
        silent = RadiationModel(np.array([-unit_rad_s + 0j]), np.zeros(1, complex))
        return RadiationFit(silent, mass_inf_kg, 0.0, judged)

    rows = np.flatnonzero(omega <= 3 * unit_rad_s)
    rows = rows[:: -(-len(rows) // _MOST_ROWS)]
    # Each row counts for the band that it stands for, so that a crowded stretch does not rule.
    width = np.sqrt(np.gradient(omega))
    weight, real_weight = (
        (width * np.where(judged, 1, tail))[rows] / width[rows].mean()
        for tail in (_TAIL_WEIGHT, _TAIL_DAMPING_WEIGHT)
    )
    scaled_response = response[rows] / unit_n_s_per_m
    decayed = bool(scaled_response[-1].real < _DECAYED)
    samples = Samples(
        omega[rows] / unit_rad_s, scaled_response, weight, real_weight, free_mass, decayed
    )

    fits = []
    most_poles = min(MOST_POLES, max(len(rows) - 2, 2))
    for scaled, extra_mass in passive_fits(samples, most_poles):
        model = RadiationModel(
            scaled.poles * unit_rad_s, scaled.residues * unit_rad_s * unit_n_s_per_m
        )
        if not model.passive:
            continue
        fitted_kg = float(mass_inf_kg + extra_mass * unit_n_s_per_m / unit_rad_s)
        wanted = table.radiation_impedance(fitted_kg)[judged]
        miss = model.response(omega[judged]) - wanted
        error = np.linalg.norm(width[judged] * miss) / np.linalg.norm(width[judged] * wanted)
        fits.append(RadiationFit(model, fitted_kg, float(error), judged))
        if error <= _GOOD_ENOUGH:
            return fits[-1]
    if not fits:
        raise InputError(
            f"{table.source}: no passive radiation model fits these coefficients; "
            "check the units and the order of the columns"
        )
    best = min(fit.error for fit in fits)
    return next(fit for fit in fits if fit.error <= _NEARLY_BEST * best)


def fit_radiation(table: Coefficients, added_mass_inf_kg: float | None = None) -> RadiationFit:
    """Fit K(iω) = B + iω (A − m∞), with the order chosen automatically.

    The model is stable and passive at every frequency, and has K(0) = 0 and no direct term.
    m∞ is the one given; or else the table's, unless the table contradicts it; or else estimated.
    """
    trust, table = assess(table), bridged(table)
    stated_kg = table.added_mass_inf_kg if added_mass_inf_kg is None else added_mass_inf_kg
    findings = []

    def estimate() -> RadiationFit:
        return _fit(table, trust, _ogilvie_kg(table, trust), free_mass=True)

    if stated_kg is None:
        fit = estimate()
        text = (
            f"the file gives no m∞; estimated {fit.added_mass_inf_kg:.6g} by Ogilvie's relation "
            f"up to {table.omega_rad_s[fit.judged][-1]:.3g} rad/s"
        )
        findings.append(Finding("added_mass_inf", text, warning=False))
    else:
        fit = _fit(table, trust, stated_kg, free_mass=False)
        if fit.error > _DOUBTFUL_FIT and (free := estimate()).error < fit.error / 2:
            text = (
                f"m∞ = {stated_kg:.6g} does not agree with the table (fit error {fit.error:.1%}), "
                f"which implies {free.added_mass_inf_kg:.6g} ({free.error:.1%}); "
            )
            if added_mass_inf_kg is None:
                fit, text = free, text + "using that"
            else:
                text += "correct wec.added_mass_inf_kg or leave it out"
            findings.append(Finding("added_mass_inf", text))
    if fit.error > _POOR_FIT:
        text = (
            f"the best passive model misses K(iω) by {fit.error:.1%} RMS, over {_POOR_FIT:.0%}; "
            "look at the plot of `hydro` before relying on it"
        )
        findings.append(Finding("fit", text))
    return replace(fit, findings=tuple(findings))
