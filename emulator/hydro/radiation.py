"""The fluid's memory as a rational transfer function from velocity to force."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

MOST_POLES = 16


@dataclass(frozen=True, eq=False)
class RadiationModel:
    """K(s) = Σ r / (s − p) at full scale: simple poles, with every conjugate listed.

    K times the velocity is the force that resists the motion, less m∞ times the acceleration.
    """

    poles: np.ndarray
    residues: np.ndarray

    @property
    def order(self) -> int:
        return len(self.poles)

    @property
    def stable(self) -> bool:
        return bool(np.all(self.poles.real < 0))

    @property
    def passive(self) -> bool:
        """Whether the model takes energy from the body at every frequency, from 0 to infinity."""
        return self.stable and len(self.active_frequencies()) == 0

    def response(self, omega_rad_s: ArrayLike) -> np.ndarray:
        """K(iω) = B + iω (A − m∞), in N·s/m."""
        s = 1j * np.asarray(omega_rad_s, float)[..., None]
        return (self.residues / (s - self.poles)).sum(axis=-1)

    def impulse_response(self, time_s: ArrayLike) -> np.ndarray:
        """K(t) for t ≥ 0, in N/m."""
        exponents = np.asarray(time_s, float)[..., None] * self.poles
        return (self.residues * np.exp(exponents)).sum(axis=-1).real

    def state_space(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Real (A, B, C) with x' = A x + B v and force = C x. B and C are vectors."""
        upper = self.poles.imag >= 0
        a, b = real_realisation(self.poles[upper])
        parts = [
            (residue.real, residue.imag) if pole.imag else (residue.real,)
            for pole, residue in zip(self.poles[upper], self.residues[upper], strict=True)
        ]
        return a, b, np.array([value for part in parts for value in part])

    def active_frequencies(self) -> np.ndarray:
        """One frequency, in rad/s, from each band in which the damping Re K(iω) is negative.

        No grid is sampled. The damping can change sign only at a zero of K(s) + K(−s), and those
        are the eigenvalues of a matrix pencil; one test between each two of them settles it.
        """
        from scipy.linalg import eigvals

        if not self.residues.any():
            return np.empty(0)
        # Re K(iω) = Σ −r p / (ω² + p²), a rational function of ω².
        unit_rad_s = np.exp(np.log(np.abs(self.poles)).mean())
        poles = self.poles / unit_rad_s
        weights = -self.residues * poles
        pencil = np.diag(np.append(-(poles**2), 0))
        pencil[:-1, -1], pencil[-1, :-1] = 1, weights / np.abs(weights).max()
        zeros = eigvals(pencil, np.diag(np.append(np.ones(self.order), 0)))
        edges = np.sqrt(np.abs(np.append(zeros[np.isfinite(zeros)], poles**2)))
        edges = np.unique(edges[edges > 0])
        probes = unit_rad_s * np.r_[edges[0] / 2, np.sqrt(edges[:-1] * edges[1:]), edges[-1] * 2]
        terms = -self.residues * self.poles / (probes[:, None] ** 2 + self.poles**2)
        rounding = 1e-13 * np.abs(terms).sum(axis=1)
        return probes[terms.sum(axis=1).real < -rounding]

    def to_dict(self) -> dict[str, Any]:
        return {
            "poles": [self.poles.real.tolist(), self.poles.imag.tolist()],
            "residues": [self.residues.real.tolist(), self.residues.imag.tolist()],
        }

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> "RadiationModel":
        poles, residues = np.array(data["poles"], float), np.array(data["residues"], float)
        return cls(poles[0] + 1j * poles[1], residues[0] + 1j * residues[1])


def real_realisation(upper_poles: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Real (A, B) for poles listed without their conjugates; C then holds Re r and Im r."""
    order = len(upper_poles) + np.count_nonzero(upper_poles.imag)
    a, b = np.zeros((order, order)), np.zeros(order)
    row = 0
    for pole in upper_poles:
        if pole.imag:
            a[row : row + 2, row : row + 2] = [[pole.real, pole.imag], [-pole.imag, pole.real]]
            b[row] = 2
            row += 2
        else:
            a[row, row], b[row] = pole.real, 1
            row += 1
    return a, b
