"""The hydrodynamic coefficients of one body in one motion, whatever file they came from."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields, replace
from typing import Any, NamedTuple

import numpy as np

from emulator.errors import InputError

#: Files print frequencies to a few digits, so the ends of a table are given this much slack.
_ROUNDING = 1e-4


class Units(NamedTuple):
    mass: str
    damping: str
    stiffness: str
    excitation: str
    position: str
    velocity: str
    force: str


#: For labels, by whether a table is rotary.
UNITS = {
    False: Units("kg", "N·s/m", "N/m", "N/m", "m", "m/s", "N"),
    True: Units("kg·m²", "N·m·s/rad", "N·m/rad", "N·m/m", "rad", "rad/s", "N·m"),
}


@dataclass(frozen=True)
class Finding:
    """Something that the user should know about a set of coefficients."""

    kind: str
    text: str
    #: False for a remark on how the file was read, True where the results may be wrong.
    warning: bool = True
    #: The frequencies concerned, as (from, to) in rad/s.
    bands_rad_s: tuple[tuple[float, float], ...] = ()


class Point(NamedTuple):
    """The coefficients at one frequency."""

    added_mass_kg: float
    damping_n_s_per_m: float
    excitation_n_per_m: complex


@dataclass(frozen=True, eq=False)
class Coefficients:
    """Dimensional, on rising positive frequencies, in the exp(+iωt) convention.

    Optional values are None where the source lacks them; deep water has an infinite `depth`.
    For a rotary table, read kg as kg·m², N as N·m, and m of motion as rad.
    """

    omega_rad_s: np.ndarray
    added_mass_kg: np.ndarray
    damping_n_s_per_m: np.ndarray
    excitation_n_per_m: np.ndarray
    added_mass_inf_kg: float | None = None
    stiffness_n_per_m: float | None = None
    volume_m3: float | None = None
    rho: float | None = None
    g: float | None = None
    depth: float | None = None
    #: The body's own mass, where the source states one.
    mass_kg: float | None = None
    rotary: bool = False
    source: str = "coefficients"
    format: str = "plain table"
    findings: tuple[Finding, ...] = ()

    def at(self, omega_rad_s: float) -> Point:
        """The table's own values, interpolated linearly between its rows."""
        omega = self.omega_rad_s
        if not omega[0] * (1 - _ROUNDING) <= omega_rad_s <= omega[-1] * (1 + _ROUNDING):
            raise InputError(
                f"{self.source}: {omega_rad_s:g} rad/s is outside the table; "
                f"choose a frequency from {omega[0]:.4g} to {omega[-1]:.4g} rad/s"
            )
        return Point(
            float(np.interp(omega_rad_s, omega, self.added_mass_kg)),
            float(np.interp(omega_rad_s, omega, self.damping_n_s_per_m)),
            complex(np.interp(omega_rad_s, omega, self.excitation_n_per_m)),
        )

    def radiation_impedance(self, added_mass_inf_kg: float) -> np.ndarray:
        """K(iω) = B + iω (A − m∞) on the table's frequencies."""
        memory_kg = self.added_mass_kg - added_mass_inf_kg
        return self.damping_n_s_per_m + 1j * self.omega_rad_s * memory_kg

    def noting(self, *findings: Finding) -> "Coefficients":
        return replace(self, findings=self.findings + findings)

    def in_water_of(self, rho: float) -> "Coefficients":
        """The same hull at the same draft in water of another density."""
        factor = 1.0 if self.rho is None else rho / self.rho
        scaled = {
            name: value * factor
            for name in _PROPORTIONAL_TO_DENSITY
            if (value := getattr(self, name)) is not None
        }
        return replace(self, rho=rho, **scaled)

    def to_dict(self) -> dict[str, Any]:
        """Every value in JSON's own types, exactly. JSON has no infinity, so that is "inf"."""
        data = {field.name: getattr(self, field.name) for field in fields(self)}
        excitation = self.excitation_n_per_m
        return data | {
            **{name: data[name].tolist() for name in _REAL_COLUMNS},
            "excitation_n_per_m": [excitation.real.tolist(), excitation.imag.tolist()],
            "depth": "inf" if self.depth == np.inf else self.depth,
            "findings": [asdict(finding) for finding in self.findings],
        }

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> "Coefficients":
        real, imaginary = np.array(data["excitation_n_per_m"], float)
        restored: dict[str, Any] = {
            **data,
            **{name: np.array(data[name], float) for name in _REAL_COLUMNS},
            "excitation_n_per_m": real + 1j * imaginary,
            "depth": None if data["depth"] is None else float(data["depth"]),
            "findings": tuple(
                Finding(**item | {"bands_rad_s": tuple(map(tuple, item["bands_rad_s"]))})
                for item in data["findings"]
            ),
        }
        return cls(**restored)


_REAL_COLUMNS = ("omega_rad_s", "added_mass_kg", "damping_n_s_per_m")
_PROPORTIONAL_TO_DENSITY = (
    "added_mass_kg",
    "damping_n_s_per_m",
    "excitation_n_per_m",
    "added_mass_inf_kg",
    "stiffness_n_per_m",
    "mass_kg",
)
