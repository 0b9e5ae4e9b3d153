"""What a simulated motion asks of a bench's machines, at any scale and with any inertia.

Every torque on the bench is a mix of two full-scale signals, acceleration a and PTO force P:

    emulator     P + m a     m: the mass that its side's real inertia plays
    shaft        P
    PTO machine  P - m a     m: the drive train's equivalent mass

With the required inertia the first is F_calc. So a motion is boiled down once, to the few samples
that can be the peak of some mix and to the moments that give any mix's RMS. Hundreds of machines
and scales can then be tried without simulating again.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from emulator.hydro.ideal import IdealPto
from emulator.scaling import RPM, Scaling

#: The peak of any mix is then within 1 - cos(π / 2 / 48) = 0.05 % of the true one.
_DIRECTIONS = 48


@dataclass(frozen=True)
class Demand:
    """The load on one machine, at bench scale. Peaks are of magnitudes."""

    peak_torque_nm: float
    rms_torque_nm: float
    peak_speed_rpm: float
    rms_speed_rpm: float
    peak_power_w: float


def _outline(points: np.ndarray) -> np.ndarray:
    """The columns of a 2 × n array that reach furthest along some direction or its opposite."""
    moments = points @ points.T / points.shape[1]
    spread, axes = np.linalg.eigh(moments)
    # Whitened, the cloud is about round, and evenly spaced directions do it equal justice.
    white = (axes.T @ points) / np.sqrt(np.maximum(spread, 1e-12 * spread[-1] + 1e-300))[:, None]
    # The mean square along every direction is now 1, so no peak lies inside the unit circle.
    radius_squared = white[0] ** 2 + white[1] ** 2
    outer = np.flatnonzero(radius_squared >= min(1.0, radius_squared.max()))
    x, y = white[:, outer]
    angles = np.linspace(0, np.pi, _DIRECTIONS, endpoint=False)
    furthest = [np.abs(np.cos(angle) * x + np.sin(angle) * y).argmax() for angle in angles]
    return points[:, outer[furthest]]


@dataclass(frozen=True)
class Loads:
    """One or several motions at full scale, boiled down. The first axis counts the motions."""

    #: Samples of (a, P), and of (a v, P v), among which the peak of every mix lies.
    force_outline: np.ndarray
    power_outline: np.ndarray
    #: The means of a², a P and P², as a 2 × 2 matrix.
    moments: np.ndarray
    peak_velocity_m_s: np.ndarray
    rms_velocity_m_s: np.ndarray
    peak_heave_m: np.ndarray
    #: The least and the greatest P.
    force_range_n: np.ndarray

    @classmethod
    def of(cls, motion: Mapping[str, np.ndarray], ramp_s: float) -> Self:
        """Peaks are of the whole motion; RMS values leave out the start ramp."""
        velocity, force = motion["velocity_m_s"], motion["pto_force_n"]
        points = np.array([motion["acceleration_m_s2"], force])
        start = np.searchsorted(motion["time_s"], ramp_s)
        steady = points[:, start:]
        figures = (
            _outline(points),
            _outline(points * velocity),
            steady @ steady.T / steady.shape[1],
            np.abs(velocity).max(),
            np.sqrt(np.mean(velocity[start:] ** 2)),
            np.abs(motion["heave_m"]).max(),
            (force.min(), force.max()),
        )
        return cls(*(np.array([figure]) for figure in figures))

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        columns = zip(*(vars(part).values() for part in parts), strict=True)
        return cls(*map(np.concatenate, columns))

    def demand(self, scaling: Scaling, mass_kg: float) -> Demand:
        """The worst, over the motions, for a machine that gives the force P + `mass_kg` · a."""
        mix = np.array([mass_kg, 1.0])
        mean_square = max((self.moments @ mix @ mix).max(), 0.0)
        rpm_per_velocity = 1 / (scaling.velocity_per_speed * RPM)
        return Demand(
            peak_torque_nm=float(np.abs(mix @ self.force_outline).max() / scaling.force_per_torque),
            rms_torque_nm=float(np.sqrt(mean_square) / scaling.force_per_torque),
            peak_speed_rpm=float(self.peak_velocity_m_s.max() * rpm_per_velocity),
            rms_speed_rpm=float(self.rms_velocity_m_s.max() * rpm_per_velocity),
            peak_power_w=float(np.abs(mix @ self.power_outline).max() / scaling.power_ratio),
        )

    def emulator_demand(self, scaling: Scaling, inertia_kg_m2: float) -> Demand:
        """For an emulator side of this real inertia."""
        return self.demand(scaling, inertia_kg_m2 * scaling.mass_per_inertia)

    def shaft_torque_range_nm(self, scaling: Scaling) -> tuple[float, float]:
        """The least and the greatest torque through the transducer."""
        forces = self.force_range_n / scaling.force_per_torque
        return float(forces.min()), float(forces.max())


def saturated_share(motion: Mapping[str, np.ndarray], pto: IdealPto) -> float:
    """The share of a motion for which the PTO is at its force or power limit."""
    weakening = np.maximum(np.abs(motion["velocity_m_s"]) / pto.rated_velocity_m_s, 1.0)
    limit_n = np.minimum(pto.machine_force_n / weakening, pto.max_force_n)
    return float(np.mean(np.abs(motion["pto_command_n"]) >= limit_n * (1 - 1e-9)))
