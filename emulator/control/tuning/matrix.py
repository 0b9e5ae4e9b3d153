"""Constrained impedance matching for several controlled degrees of freedom."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from emulator.control.tuning.limits import QUANTITIES, StdLimits
from emulator.errors import InputError

#: The range of ln(1 + α), and the values from which the search is started in turn.
_RANGE = (-12.0, 16.0)
_STARTS = (0.0, 2.0, -2.0, 6.0)
_INSIDE = 1e-5


@dataclass(frozen=True)
class MatrixDesign:
    """PTO forces = damping @ velocities + stiffness @ positions. Vectors have one value a mode."""

    damping: np.ndarray
    stiffness: np.ndarray
    alpha: np.ndarray
    mean_power_w: float
    position_std: np.ndarray
    velocity_std: np.ndarray
    force_std: np.ndarray
    #: Whether the damping takes energy from every motion and the total stiffness restores every
    #: one. That proves the closed loop stable, for any passive body.
    stable: bool


def match_matrix(
    omega_rad_s: ArrayLike,
    impedance: ArrayLike,
    excitation: ArrayLike,
    wave_density_m2_s_per_rad: ArrayLike,
    hydrostatic_stiffness: ArrayLike,
    *,
    matched_rad_s: float | None = None,
    limits: Sequence[StdLimits] | None = None,
) -> MatrixDesign:
    """Match n modes at `matched_rad_s`, by default at the peak of their summed force spectra.

    On m rising frequencies, `impedance` is (m, n, n) and `excitation`, per metre of wave, (m, n).
    `limits` has an entry for each mode. Each mode has its own α, and the damping is D Re(Z) D with
    D = diag √(1 + α), which stays symmetric and passive. Of the α that meet the limits, the one
    with the least Σ ln²(1 + α) is taken; `InputError` says so where none is found.
    """
    omega, density = np.asarray(omega_rad_s, float), np.asarray(wave_density_m2_s_per_rad, float)
    body, force = np.asarray(impedance, complex), np.asarray(excitation, complex)
    buoyancy = np.asarray(hydrostatic_stiffness, float)
    _check(omega, body, force, density, buoyancy, limits)
    modes = len(buoyancy)
    if matched_rad_s is None:
        matched_rad_s = float(omega[(density * (np.abs(force) ** 2).sum(axis=1)).argmax()])
    if not omega[0] <= matched_rad_s <= omega[-1]:
        raise InputError(
            f"matched_rad_s is {matched_rad_s:g}; choose one from {omega[0]:g} to {omega[-1]:g}"
        )

    def at_match(values: np.ndarray) -> np.ndarray:
        return np.apply_along_axis(lambda row: np.interp(matched_rad_s, omega, row), 0, values)

    # The mass is interpolated, as it changes far more slowly than the reactance does.
    w = omega[:, None, None]
    stiffness = matched_rad_s**2 * at_match((w * body.imag + buoyancy) / w**2) - buoyancy
    radiation = at_match(body.real)

    def design(log_factors: np.ndarray) -> MatrixDesign:
        scale = np.exp(log_factors / 2)
        damping = radiation * np.outer(scale, scale)
        pto = damping - 1j * stiffness / w
        velocity = np.linalg.solve(body + pto, force[..., None])
        position, pto_force = velocity / (1j * w), pto @ velocity

        def mean(first: np.ndarray, second: np.ndarray) -> np.ndarray:
            return np.trapezoid((first * second.conj()).real[..., 0].T * density, omega)

        return MatrixDesign(
            damping,
            stiffness,
            np.expm1(log_factors),
            float(mean(pto_force, velocity).sum()),
            np.sqrt(mean(position, position)),
            np.sqrt(mean(velocity, velocity)),
            np.sqrt(mean(pto_force, pto_force)),
            stable=_positive(damping) and _positive(buoyancy + stiffness),
        )

    allowed = np.column_stack([mode.values for mode in limits or [StdLimits()] * modes])

    def shares(log_factors: np.ndarray) -> np.ndarray:
        found = design(log_factors)
        return np.array([found.position_std, found.velocity_std, found.force_std]) / allowed

    try:
        if shares(np.zeros(modes)).max() <= 1:
            return design(np.zeros(modes))
        from scipy.optimize import minimize

        def room(log_factors: np.ndarray) -> np.ndarray:
            return -np.log(shares(log_factors)[np.isfinite(allowed)] + _INSIDE)

        ends = []
        for start in _STARTS:
            search = minimize(
                lambda x: x @ x,
                np.full(modes, start),
                method="SLSQP",
                bounds=[_RANGE] * modes,
                constraints={"type": "ineq", "fun": room},
            )
            if shares(search.x).max() <= 1:
                return design(search.x)
            ends.append(shares(search.x))
    except np.linalg.LinAlgError:
        raise InputError(
            "the closed loop's impedance is singular: some motion radiates no waves; leave it "
            "out, or add its friction to the impedance"
        ) from None
    nearest = min(ends, key=np.max)
    quantity, mode = np.unravel_index(nearest.argmax(), nearest.shape)
    raise InputError(
        f"no damping meets the limits: at the nearest found, the {QUANTITIES[quantity]} of mode "
        f"{mode + 1} is {nearest.max():.3g} times its limit; relax a limit"
    )


def _positive(matrix: np.ndarray) -> bool:
    return bool(np.linalg.eigvalsh(matrix + matrix.T).min() > 0)


def _check(
    omega: np.ndarray,
    body: np.ndarray,
    force: np.ndarray,
    density: np.ndarray,
    buoyancy: np.ndarray,
    limits: Sequence[StdLimits] | None,
) -> None:
    count, modes = omega.size, body.shape[-1] if body.ndim else 1
    for name, values, shape in (
        ("omega_rad_s", omega, (count,)),
        ("impedance", body, (count, modes, modes)),
        ("excitation", force, (count, modes)),
        ("wave_density_m2_s_per_rad", density, (count,)),
        ("hydrostatic_stiffness", buoyancy, (modes, modes)),
    ):
        if values.shape != shape or not np.isfinite(values).all():
            raise InputError(f"{name} has the shape {values.shape}; give {shape} finite values")
    if count < 2 or omega[0] <= 0 or (np.diff(omega) <= 0).any() or (density < 0).any():
        raise InputError("omega_rad_s must be positive and rising, and the density not negative")
    if limits is not None and len(limits) != modes:
        raise InputError(f"limits has {len(limits)} entries; give one for each of {modes} modes")
