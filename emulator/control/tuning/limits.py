"""What a design may be limited in, and the units to say it in."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from emulator.errors import InputError
from emulator.hydro.coefficients import Units

QUANTITIES = ("position", "velocity", "force")


class Performance(NamedTuple):
    """A closed loop in one sea. The force is the commanded one, without the drive train's."""

    mean_power_w: float
    position_std_m: float
    velocity_std_m_s: float
    force_std_n: float

    @property
    def deviations(self) -> np.ndarray:
        return np.array([self.position_std_m, self.velocity_std_m_s, self.force_std_n])


@dataclass(frozen=True)
class StdLimits:
    """The largest standard deviations allowed, at full scale."""

    position_m: float = math.inf
    velocity_m_s: float = math.inf
    force_n: float = math.inf

    def __post_init__(self) -> None:
        for quantity, limit in zip(QUANTITIES, self.values, strict=True):
            if not limit >= 1e-12:
                raise InputError(
                    f"the limit on the {quantity}'s standard deviation is {limit:g}; it must be "
                    "greater than 0"
                )

    @property
    def values(self) -> np.ndarray:
        return np.array([self.position_m, self.velocity_m_s, self.force_n])

    def unmet(self, nearest: Performance, units: Units, tried: str, remedy: str) -> InputError:
        """The error for limits that none of the settings `tried` meets."""
        rows = zip(
            QUANTITIES,
            nearest.deviations,
            self.values,
            (units.position, units.velocity, units.force),
            strict=True,
        )
        found = "; ".join(
            f"{quantity} {value:.4g} {unit}, against {limit:.4g}"
            for quantity, value, limit, unit in rows
            if math.isfinite(limit)
        )
        return InputError(
            f"no {tried} meets the limits on the standard deviations. The nearest gives {found}. "
            f"{remedy}"
        )
