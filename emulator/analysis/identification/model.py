"""From a measured impedance to a table of coefficients that a rig can use as its `hydro`."""

import math

import numpy as np

from emulator.analysis.identification.response import Response
from emulator.hydro.coefficients import Coefficients
from emulator.hydro.floater import Floater
from emulator.waves.statistics import group_velocity, wave_number

FEWEST_FREQUENCIES = 8
_RHO_KG_M3, _G_M_S2 = 1025.0, 9.81


def fitted_stiffness(impedance: Response) -> float:
    """−ω Im Z = k − ω²(m + A) carried to ω = 0, from the lowest frequencies."""
    omega = impedance.omega_rad_s
    low = slice(max(int(np.searchsorted(omega, 2.5 * omega[0])), 5))
    return float(np.polyfit(omega[low] ** 2, (-omega * impedance.mean.imag)[low], 2)[-1])


def natural_period_s(impedance: Response) -> float | None:
    """Where the reactance first rises through zero, if the band holds that."""
    omega = impedance.omega_rad_s
    rising = omega * impedance.mean.imag
    crossings = np.flatnonzero((rising[:-1] < 0) & (rising[1:] >= 0))
    if len(crossings) == 0:
        return None
    pair = slice(crossings[0], crossings[0] + 2)
    return math.tau / math.sqrt(np.interp(0, rising[pair], omega[pair] ** 2))


def identified_table(
    impedance: Response,
    excitation: Response | None,
    known: Floater | None,
    *,
    mass_kg: float | None,
    stiffness_n_per_m: float | None,
    rotary: bool,
) -> tuple[Coefficients | None, list[str]]:
    """The table, or None where the tests cannot give one, and what was assumed or is lacking."""
    omega, damping = impedance.omega_rad_s, impedance.mean.real
    if len(omega) < FEWEST_FREQUENCIES:
        return None, [
            f"no model is written: the impedance is known at {len(omega)} frequencies, and a "
            f"table needs {FEWEST_FREQUENCIES}"
        ]
    notes = []
    if stiffness_n_per_m is None:
        stiffness_n_per_m = max(fitted_stiffness(impedance), 0.0)
        if omega[0] * (natural_period_s(impedance) or math.inf) > 0.5 * math.tau:
            notes.append(
                "the band does not reach from under half the natural frequency to above it, so the "
                "fitted stiffness is in doubt; give --stiffness"
            )
    inertia_kg = (impedance.mean.imag + stiffness_n_per_m / omega) / omega
    mass_kg = mass_kg or (known.mass_kg if known else None)
    if mass_kg is None:
        mass_kg = float(np.median(inertia_kg[len(omega) // 2 :])) / 2
        notes.append(
            "a test shows only mass plus added mass, so the table splits their sum evenly, which "
            "leaves the motion as it is; give --mass for the true added mass"
        )
    if not mass_kg > 0:
        return None, ["no model is written: the inertia comes out negative; give --stiffness"]

    measured = np.zeros(len(omega), bool)
    force = np.zeros(len(omega), complex)
    if excitation is not None:
        at = excitation.omega_rad_s
        measured = (omega >= at[0]) & (omega <= at[-1])
        phase = np.interp(omega, at, np.unwrap(np.angle(excitation.mean)))
        force = np.interp(omega, at, abs(excitation.mean)) * np.exp(1j * phase)
    if not measured.all():
        where = f" outside {at[0]:.3g}–{at[-1]:.3g} rad/s" if excitation else ""
        if known is not None:
            own = known.coefficients
            stand_in = np.interp(omega, own.omega_rad_s, own.excitation_n_per_m, right=0)
            notes.append(f"the excitation was not measured{where}; the table has the rig's own")
        elif not rotary:
            stand_in = _by_haskind(omega, damping)
            notes.append(
                f"the excitation was not measured{where}; the table has Haskind's, for an "
                "axisymmetric body in deep sea water, which friction in the damping overstates"
            )
        else:
            stand_in = force * 0
            notes.append(f"the excitation was not measured{where}; the table has none there")
        force = np.where(measured, force, stand_in)
    table = Coefficients(
        omega,
        inertia_kg - mass_kg,
        damping,
        force,
        stiffness_n_per_m=stiffness_n_per_m,
        rho=known.water_density_kg_m3 if known else None,
        depth=known.water_depth_m if known else None,
        mass_kg=mass_kg,
        rotary=rotary,
        source="the identified model",
    )
    return table, notes


def _by_haskind(omega: np.ndarray, damping: np.ndarray) -> np.ndarray:
    """|X|² = 4ρ g c_g B / κ, leading the wave by asin(ωB / |X|) as it does in long waves."""
    damping = np.maximum(damping, 0.0)
    per_damping = 4 * _RHO_KG_M3 * _G_M_S2 * group_velocity(omega, math.inf, _G_M_S2)
    per_damping /= wave_number(omega, math.inf, _G_M_S2)
    lead = np.arcsin(np.minimum(omega * np.sqrt(damping / per_damping), 1.0))
    return np.sqrt(per_damping * damping) * np.exp(1j * lead)
