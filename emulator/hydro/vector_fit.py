"""Passive rational fits of rising order.

Poles come from vector fitting (Gustavsen and Semlyen, 1999). With the poles fixed, the damping is
linear in the residues, so passivity is a set of linear inequalities on a least-squares problem.
Everything here is scaled: the fitted band ends near ω = 1, and the response is about 1 in size.
Poles are listed without their conjugates.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from emulator.hydro.radiation import RadiationModel, real_realisation

_RELOCATIONS = 8
_PASSIVITY_ROUNDS = 12
_FASTEST_POLE = 12.0
#: Vector fitting puts its poles where the data are. A pair above the band can mend a negative tail
#: there, which would otherwise cost accuracy inside it.
_SPARE_POLE = -1.5 + 1.5j
#: The least damping asked for, so that rounding cannot tip it below zero.
_MARGIN = 1e-3
#: A slight cost on the response where there are no data keeps resonances from growing there.
_UNSEEN_WEIGHT, _DECAYED_WEIGHT = 2e-3, 1.0


class Samples(NamedTuple):
    """What to fit. With `free_mass`, a term iω·Δm is fitted too, and left out of the model."""

    omega: np.ndarray
    response: np.ndarray
    weight: np.ndarray
    #: Takes the place of `weight` for the real part, once the poles are fixed.
    real_weight: np.ndarray
    free_mass: bool
    #: Whether the damping has died away by the last sample, and so must stay down beyond it.
    decayed: bool


def _basis(omega: np.ndarray, poles: np.ndarray) -> np.ndarray:
    """The response of each real coefficient, in the order of `real_realisation`."""
    s = 1j * omega[:, None]
    direct, mirrored = 1 / (s - poles), 1 / (s - poles.conj())
    paired = poles.imag != 0
    columns = np.stack([direct + paired * mirrored, 1j * (direct - mirrored)], axis=2)
    return columns[:, np.column_stack([np.ones_like(paired), paired])]


def _split(values: np.ndarray) -> np.ndarray:
    return np.concatenate([values.real, values.imag])


def _zero_at_origin(poles: np.ndarray) -> np.ndarray:
    """Columns that span the coefficients for which K(0) = 0."""
    return np.linalg.svd(_basis(np.zeros(1), poles).real)[2][1:].T


def _mass_column(samples: Samples) -> np.ndarray:
    return 1j * samples.omega[:, None][:, : int(samples.free_mass)]


def _tamed(poles: np.ndarray, omega: np.ndarray) -> np.ndarray:
    """Poles made stable, distinct, not too fast, and no sharper than the data can show."""
    poles = poles[poles.imag >= 0].astype(complex)
    spacing = np.interp(poles.imag, omega[1:], np.diff(omega), right=np.inf)
    least_decay = np.clip(np.minimum(spacing / 2, poles.imag / 5), omega[0] / 100, None)
    poles = -np.maximum(np.abs(poles.real), least_decay) + 1j * poles.imag
    poles *= np.minimum(1, _FASTEST_POLE / np.abs(poles))
    poles = poles[np.argsort(-np.abs(poles))]
    for index in range(1, len(poles)):
        while np.abs(poles[:index] - poles[index]).min() < 0.05 * -poles[index].real:
            poles[index] *= 0.9
    return poles


def _find_poles(samples: Samples, order: int) -> np.ndarray:
    """Stable poles of an even order, relocated from pairs spread over the band."""
    omega, response, weight = samples.omega, samples.response, samples.weight
    poles = np.linspace(0, 1, order // 2 + 2)[1:-1] * (1j - 0.3)
    for _ in range(_RELOCATIONS):
        basis = _basis(omega, poles)
        columns = [
            basis @ _zero_at_origin(poles),
            _mass_column(samples),
            -response[:, None] * basis,
        ]
        matrix = _split(weight[:, None] * np.hstack(columns))
        norms = np.linalg.norm(matrix, axis=0)
        solution = (
            np.linalg.lstsq(matrix / norms, _split(weight * response), rcond=1e-11)[0] / norms
        )
        a, b = real_realisation(poles)
        poles = _tamed(np.linalg.eigvals(a - np.outer(b, solution[-order:])), omega)
    return poles


def _least_squares_above(
    triangle: np.ndarray, unconstrained: np.ndarray, rows: np.ndarray, bounds: np.ndarray
) -> np.ndarray | None:
    """The x nearest `unconstrained` in the norm |triangle·x| for which rows·x ≥ bounds.

    This is least-distance programming (Lawson and Hanson, chapter 23).
    """
    from scipy.optimize import nnls

    shortfall = bounds - rows @ unconstrained
    if np.all(shortfall <= 0):
        return unconstrained
    directions = np.linalg.solve(triangle.T, rows.T)
    matrix = np.vstack([directions, shortfall]) / np.linalg.norm(directions, axis=0)
    target = np.append(np.zeros(len(unconstrained)), 1)
    try:
        residual = matrix @ nnls(matrix, target)[0] - target
    except RuntimeError:  # out of iterations
        return None
    if abs(residual[-1]) < 1e-12:
        return None
    return unconstrained - np.linalg.solve(triangle, residual[:-1] / residual[-1])


def _model(poles: np.ndarray, coefficients: np.ndarray) -> RadiationModel:
    paired = poles.imag != 0
    parts = np.zeros((len(poles), 2))
    parts[np.column_stack([np.ones_like(paired), paired])] = coefficients
    residues = parts[:, 0] + 1j * parts[:, 1]
    return RadiationModel(
        np.append(poles, poles[paired].conj()), np.append(residues, residues[paired].conj())
    )


def _passive_residues(samples: Samples, poles: np.ndarray) -> tuple[RadiationModel, float] | None:
    """The best passive model with these poles and K(0) = 0, and Δm; None if none was found."""
    omega, response, weight, real_weight, free_mass, decayed = samples
    span = _zero_at_origin(poles)

    def without_mass(at: np.ndarray) -> np.ndarray:
        return np.pad(_basis(at, poles) @ span, [(0, 0), (0, int(free_mass))])

    weights = np.append(real_weight, weight)
    seen = weights[:, None] * _split(
        np.hstack([_basis(omega, poles) @ span, _mass_column(samples)])
    )
    unseen = np.r_[omega[0] * np.geomspace(0.01, 1, 8), omega[-1] * np.geomspace(1, 30, 32)]
    unseen_response = np.linalg.norm(weight) / np.sqrt(len(unseen)) * without_mass(unseen)
    beyond = unseen_response[decayed & (unseen > omega[-1])].real
    penalty = np.vstack([_UNSEEN_WEIGHT * _split(unseen_response), _DECAYED_WEIGHT * beyond])
    ridge = 1e-7 * np.diag(np.linalg.norm(seen, axis=0))
    orthogonal, triangle = np.linalg.qr(np.vstack([seen, penalty, ridge]))
    projected = orthogonal[: 2 * len(omega)].T @ (weights * _split(response))
    unconstrained = np.linalg.solve(triangle, projected)

    around_poles = poles.imag[:, None] + poles.real[:, None] * np.linspace(-3, 3, 13)
    held = np.r_[np.geomspace(1e-3, 1e3, 60), np.linspace(0, 2, 80), around_poles.ravel()]
    held = held[held > 0]
    for _ in range(_PASSIVITY_ROUNDS):
        floor = _MARGIN * (held / (1 + held**2)) ** 2
        solution = _least_squares_above(triangle, unconstrained, without_mass(held).real, floor)
        if solution is None:
            return None
        model = _model(poles, span @ solution[: span.shape[1]])
        active = model.active_frequencies()
        if len(active) == 0:
            return model, float(solution[-1]) if free_mass else 0.0
        held = np.append(held, np.outer(active, [0.99, 0.997, 1, 1.003, 1.01]))
    return None


def passive_fits(samples: Samples, most_poles: int) -> Iterator[tuple[RadiationModel, float]]:
    """Passive models with their Δm, from two poles up."""
    for order in range(2, most_poles + 1, 2):
        poles = _find_poles(samples, order)
        choices = [poles]
        if order + 2 <= most_poles:
            choices.append(_tamed(np.append(poles, _SPARE_POLE), samples.omega))
        yield from filter(None, (_passive_residues(samples, choice) for choice in choices))
