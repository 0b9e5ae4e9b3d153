"""What the user says about a file, and the choices that every reader makes from it."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np

from emulator.errors import InputError
from emulator.hydro.coefficients import Finding

STANDARD_GRAVITY_M_S2 = 9.80665
_HEADING_SLACK_DEG = 0.06

FirstColumn = Literal["period", "omega", "deep-wavenumber", "wavenumber", "wavelength"]
Convention = Literal["plus", "minus"]


@dataclass(frozen=True)
class Request:
    """The arguments of `read_hydro`."""

    rho: float | None = None
    body: int = 1
    heading_deg: float | None = None
    g: float | None = None
    length_scale_m: float | None = None
    depth_m: float | None = None
    first_column: FirstColumn | None = None

    def __post_init__(self) -> None:
        ranges = {
            "water density": (self.rho, 500, 2000, "kg/m³"),
            "gravity": (self.g, 9, 11, "m/s²"),
            "length scale": (self.length_scale_m, 1e-4, 1e4, "m"),
            "water depth": (self.depth_m, 1e-3, math.inf, "m"),
            "heading": (self.heading_deg, -360, 360, "degrees"),
        }
        for name, (value, least, most, unit) in ranges.items():
            if value is not None and not least <= value <= most:
                raise InputError(f"the {name} is {value:g}; give {least:g} to {most:g} {unit}")
        if self.body < 1:
            raise InputError(f"the body is {self.body}; bodies are numbered from 1")

    def need_rho(self, path: Path, hint: str = "1025 for sea water, 1000 for a tank") -> float:
        if self.rho is None:
            raise InputError(
                f"{path}: the coefficients are non-dimensional and the file holds no water "
                f"density; give --rho, or wec.water_density_kg_m3 in a rig file ({hint})"
            )
        return self.rho

    def unused_length_scale(self, own_m: float) -> list[Finding]:
        if self.length_scale_m is None or math.isclose(self.length_scale_m, own_m, rel_tol=1e-4):
            return []
        text = (
            f"the run's length scale is {own_m:g} m; the {self.length_scale_m:g} given is not used"
        )
        return [Finding("setting", text)]

    def choose_body(self, path: Path, bodies: int, findings: list[Finding]) -> int:
        """The index, from 0, of the body asked for."""
        if self.body > bodies:
            holds = "one body" if bodies == 1 else f"bodies 1 to {bodies}"
            raise InputError(f"{path}: there is no body {self.body}; the file holds {holds}")
        if bodies > 1:
            text = f"body {self.body} of {bodies}, with the others held still; --body chooses"
            findings.append(Finding("body", text, warning=False))
        return self.body - 1

    def choose_heading(self, path: Path, headings_deg: np.ndarray, findings: list[Finding]) -> int:
        """The index of the heading asked for; by default 0°, or the file's only one."""
        if len(headings_deg) == 0 or not np.isfinite(headings_deg).all():
            raise InputError(f"{path}: holds no wave heading; run the diffraction problem too")
        wanted_deg = self.heading_deg or 0.0
        apart_deg = np.abs((headings_deg - wanted_deg + 180) % 360 - 180)
        index = int(apart_deg.argmin())
        found = apart_deg[index] <= _HEADING_SLACK_DEG
        if not found and (self.heading_deg is not None or len(headings_deg) > 1):
            listed = ", ".join(f"{heading:g}" for heading in headings_deg[:40])
            raise InputError(
                f"{path}: there is no heading of {wanted_deg:g}°; "
                f"give --heading, or wec.heading_deg in a rig file, from {listed}"
            )
        if not found or len(headings_deg) > 1:
            text = f"wave heading {headings_deg[index]:g}°, of {len(headings_deg)} in the file"
            findings.append(Finding("heading", text, warning=False))
        return index
