"""Each side's torque balance, fitted where the shaft turns smoothly.

Every term of the balance is averaged under the same smooth window. Derivatives then fall on the
window and not on the encoder, and windows that hold a reversal, where friction is uncertain, are
left out.
"""

from dataclasses import dataclass

import numpy as np
from scipy.interpolate import CubicSpline

from emulator.analysis.commissioning.record import CommissioningError, Record

GRID_S = 0.001
FEWEST_WINDOWS = 40


@dataclass(frozen=True)
class Timing:
    """A drive's response: a pure delay, then a first-order lag."""

    dead_time_s: float = 0.0
    lag_s: float = 0.0


@dataclass(frozen=True)
class SideFit:
    """Values and standard deviations by name, and the shaft torque in each window."""

    values: dict[str, float]
    doubts: dict[str, float]
    time_s: np.ndarray
    measured_nm: np.ndarray
    fitted_nm: np.ndarray


class Balances:
    """The windowed signals of a record, up to `until_s`."""

    def __init__(self, record: Record, until_s: float) -> None:
        self._record = record
        self._grid_s = np.arange(0.0, until_s, GRID_S)
        half = round(max(0.1, 6 * float(np.median(np.diff(record.time_s)))) / GRID_S)
        window = np.cos(np.linspace(-np.pi / 2, np.pi / 2, 2 * half + 1)) ** 4
        window = np.pad(window / window.sum(), 2)
        slope = np.gradient(window, GRID_S)
        curvature = np.convolve(window, [1, -2, 1], "same") / GRID_S**2
        # Reversed, so that a sum over a window is a convolution.
        self._windows = np.array([window, slope, curvature])[:, ::-1].T

        starts = np.arange(0, len(self._grid_s) - len(window), half)
        places = starts[:, None] + np.arange(len(window))
        speed = np.interp(self._grid_s, record.time_s, record.speed_rad_s)[places]
        self._places = places[np.abs(speed).min(axis=1) > 0.05 * np.abs(speed).max()]
        if len(self._places) < FEWEST_WINDOWS:
            raise CommissioningError("the shaft hardly turned in the test; check that it is free")
        self._angle, self._shaft = (
            self._windowed(CubicSpline(record.time_s, values)(self._grid_s))
            for values in (record.angle_rad, record.shaft_nm)
        )

    def _windowed(self, values: np.ndarray) -> np.ndarray:
        """A signal and its first two derivatives, in each window."""
        return (values[self._places] @ self._windows).T

    def _delivered(self, command_nm: np.ndarray, timing: Timing) -> tuple[np.ndarray, np.ndarray]:
        """The torque that a drive of gain 1 would deliver, and its rate."""
        held = self._record.held(command_nm, self._grid_s - timing.dead_time_s)
        torque, rate, curvature = self._windowed(held)
        lag_s = timing.lag_s
        return torque - lag_s * rate + lag_s**2 * curvature, rate - lag_s * curvature

    def emulator(self, timing: Timing, transducer_lag_s: float | None) -> SideFit:
        """Shaft torque = drive − inertia − friction.

        A known `transducer_lag_s` goes with an unloaded test, in which the drive's gain cannot be
        told from the inertia, and is taken as 1.
        """
        torque, rate = self._delivered(self._record.emulator_nm, timing)
        terms = {name: -term for name, term in _motion_terms(self._angle).items()}
        terms["extra_delay_s"] = -rate
        if transducer_lag_s is None:
            return self._fit(terms | {"torque_gain": torque, "transducer_lag_s": -self._shaft[1]})
        return self._fit(terms, torque - transducer_lag_s * self._shaft[1])

    def pto(self, timing: Timing, transducer_lag_s: float | None, stiffness: float) -> SideFit:
        """Shaft torque = drive + inertia + friction. With no lag given, it was not driven."""
        terms = _motion_terms(self._angle - self._shaft / stiffness)
        if transducer_lag_s is None:
            return self._fit(terms | {"transducer_lag_s": -self._shaft[1]})
        torque, rate = self._delivered(self._record.pto_nm, timing)
        terms |= {"torque_gain": torque, "extra_delay_s": -rate}
        return self._fit(terms, -transducer_lag_s * self._shaft[1])

    def _fit(self, terms: dict[str, np.ndarray], known: np.ndarray | float = 0.0) -> SideFit:
        measured = self._shaft[0]
        inputs = np.column_stack([*terms.values(), np.ones(len(measured))])
        weights = np.ones(len(measured))
        for _ in range(6):  # a window with a stalled cycle in it counts for little
            inverse = np.linalg.pinv(inputs * weights[:, None])
            values = inverse @ ((measured - known) * weights)
            residual = measured - known - inputs @ values
            spread = 1.4826 * np.median(np.abs(residual)) + 1e-12
            weights = 1 / np.sqrt(1 + (residual / (2.5 * spread)) ** 2)
        doubts = spread * np.linalg.norm(inverse, axis=1)
        return SideFit(
            dict(zip(terms, values.tolist(), strict=False)),
            dict(zip(terms, doubts.tolist(), strict=False)),
            self._grid_s[self._places].mean(axis=1),
            measured,
            measured - residual,
        )


def _motion_terms(angle: np.ndarray) -> dict[str, np.ndarray]:
    return {"inertia_kg_m2": angle[2], "viscous_nm_s": angle[1], "coulomb_nm": np.sign(angle[1])}
