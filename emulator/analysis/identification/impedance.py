"""The intrinsic impedance and the excitation response: Z v = X η − P, with P against rising."""

from collections.abc import Callable, Sequence
from typing import TypeAlias

import numpy as np

from emulator.analysis.identification.records import Record, common_band
from emulator.analysis.identification.response import LEAST_COHERENCE, Response, Spectra, estimate
from emulator.analysis.sampling import harmonic_frequencies, harmonics
from emulator.errors import InputError

Band: TypeAlias = tuple[float, float] | None
#: Force / velocity at any frequencies.
Impedance: TypeAlias = Callable[[np.ndarray], np.ndarray]

#: A body that moves less than this beside the waves is held.
_HELD = 0.01


def _heave(record: Record, purpose: str) -> np.ndarray:
    if "heave_m" in record.signals:
        return harmonics(record.signals["heave_m"])
    velocity = harmonics(record.need("velocity_m_s", purpose))
    return velocity / (1j * harmonic_frequencies(record.time_s))


def _as_measured(record: Record, spectra: Spectra) -> Spectra:
    """Both sides times iω where the heave came from the velocity.

    That division gave the leakage a term in 1/ω, which no parabola follows at low frequencies.
    """
    if "heave_m" in record.signals or not record.moves:
        return spectra
    rate = 1j * spectra.omega_rad_s
    return spectra._replace(cause=rate * spectra.cause, effect=rate * spectra.effect)


def _coherent(response: Response, records: Sequence[Record], between: str) -> Response:
    if len(response.omega_rad_s) == 0:
        raise InputError(
            f"{', '.join(record.source for record in records)}: the coherence of {between} is "
            f"nowhere {LEAST_COHERENCE} or more; check the columns and --band, or test for longer "
            "or with a stronger signal"
        )
    return response


def measure_impedance(records: Sequence[Record], band: Band = None) -> tuple[Response, list[str]]:
    """Z of each record, and warnings. A record in waves must hold the excitation force.

    Force is fitted against heave, since their ratio k − ω²(m + A) + iωB is nearly a parabola.
    """
    spectra = []
    for record in records:
        if "excitation_force_n" in record.signals or "elevation_m" in record.signals:
            force = record.need("excitation_force_n", "the impedance in waves")
            force = force - record.signals.get("pto_force_n", 0.0)
        else:
            force = -record.need("pto_force_n", "the impedance")
        omega, effect = harmonic_frequencies(record.time_s), harmonics(force)
        heave = _heave(record, "the impedance")
        spectra.append(_as_measured(record, Spectra(omega, heave, effect, effect)))
    stiffness = _coherent(
        estimate(spectra, band or common_band(records)), records, "force and motion"
    )
    impedance = stiffness.times(1 / (1j * stiffness.omega_rad_s))
    signs = np.array([[_sign(impedance.omega_rad_s, row)] for row in impedance.each])
    warnings = [
        f"{record.source}: its force is positive upward, and was reversed; if it is the motion "
        "that is reversed, map that column with a - before its name"
        for record, sign in zip(records, signs[:, 0], strict=True)
        if sign < 0
    ]
    return impedance.times(signs), warnings


def _sign(omega: np.ndarray, impedance: np.ndarray) -> float:
    """−1 where mass, stiffness and damping come out negative, which no body's can."""
    omega, impedance = omega[known := ~np.isnan(impedance)], impedance[known]
    if len(omega) >= 3 and omega[-1] > 1.3 * omega[0]:
        # A sensor's lag can turn the small real part, but not the rise of the reactance.
        return -1.0 if np.polyfit(omega, impedance.imag, 1)[0] < 0 else 1.0
    return -1.0 if impedance.real.sum() < 0 else 1.0


def interpolated(impedance: Response) -> Impedance:
    """The measured impedance between its frequencies, and its end values beyond them."""
    from scipy.interpolate import make_interp_spline

    omega = impedance.omega_rad_s
    spline = make_interp_spline(omega, 1j * omega * impedance.mean, min(3, len(omega) - 1))
    return lambda at: spline(np.clip(at, omega[0], omega[-1])) / (1j * at)


def is_held(record: Record) -> bool:
    """Whether the body stood still in the waves."""
    if not record.moves:
        return True
    heave = _heave(record, "the excitation")
    waves = harmonics(record.need("elevation_m", "the excitation"))
    return bool(np.linalg.norm(heave * waves) < _HELD * np.linalg.norm(waves**2))


def measure_excitation(
    records: Sequence[Record], impedance: Impedance | None, band: Band = None
) -> Response:
    """X = (Z v + P) / η of each record. Only a body that moves needs the impedance."""
    spectra = []
    for record in records:
        omega = harmonic_frequencies(record.time_s)
        waves = harmonics(record.need("elevation_m", "the excitation"))
        if is_held(record):
            name = "excitation_force_n" if "excitation_force_n" in record.signals else "pto_force_n"
            force = harmonics(record.need(name, "the excitation of a held body"))
        elif impedance is None:
            raise InputError(
                f"{record.source}: the body moves, so its excitation needs its impedance; add a "
                "record of a test in calm water, or give --rig"
            )
        else:
            force = 1j * omega * impedance(omega) * _heave(record, "the excitation")
            force += harmonics(record.signals.get("pto_force_n", np.zeros_like(record.time_s)))
        spectra.append(_as_measured(record, Spectra(omega, waves, force, waves)))
    return _coherent(estimate(spectra, band), records, "force and waves")
