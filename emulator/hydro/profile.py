"""Profile files: the outline of an axisymmetric hull, and what to compute for it."""

import math
from pathlib import Path
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from emulator.config.schema import Number, Positive, Table, check_format, validate
from emulator.config.toml_file import locate, read_toml
from emulator.errors import InputError

FORMAT = 1


class Hinge(Table):
    """An axis parallel to the wave crests, up-wave of the float."""

    #: From the hinge to the float's axis, horizontally.
    reach_m: Positive
    #: Of the hinge above still water.
    height_m: Number
    #: About the hinge, in N·m/rad. It depends on the arm's weight, which the outline cannot tell.
    stiffness_nm_per_rad: Positive | None = None


class Profile(Table):
    """A validated profile file."""

    format: Literal[1] = 1
    name: str = "Unnamed hull"
    #: The wetted outline as (r, z), from the keel on the axis to the waterline at z = 0.
    points_m: Annotated[tuple[tuple[Number, Number], ...], Field(min_length=2, max_length=200)]
    water_density_kg_m3: Annotated[float, Field(strict=True, ge=500, le=2000)]
    water_depth_m: Positive | None = None
    gravity_m_s2: Annotated[float, Field(strict=True, ge=9, le=11)] = 9.81
    #: The table has this many rows, evenly spaced up to the highest frequency.
    frequencies: Annotated[int, Field(strict=True, ge=4, le=1000)] = 50
    highest_omega_rad_s: Positive | None = None
    panels_along: Annotated[int, Field(strict=True, ge=2, le=200)] = 40
    panels_around: Annotated[int, Field(strict=True, ge=8, le=200)] = 64
    hinge: Hinge | None = None

    @model_validator(mode="after")
    def _wetted_outline(self) -> Self:
        r, z = self.outline_m.T
        if r[0] != 0 or z[-1] != 0 or np.any(r[1:] <= 0) or np.any(z[:-1] >= 0):
            raise ValueError(
                "points_m must run from the keel on the axis (r = 0, z < 0) to the waterline "
                "(r > 0, z = 0), and stay off the axis and under water in between"
            )
        if not 1e-3 <= self.size_m <= 1e3:
            raise ValueError(f"points_m spans {self.size_m:g} m; give 0.001 to 1000 m")
        if np.hypot(np.diff(r), np.diff(z)).min() < 1e-6 * self.size_m:
            raise ValueError("points_m repeats a point; remove one of the two")
        if _crosses_itself(r + 1j * z):
            raise ValueError("points_m crosses itself; list the points in order along the hull")
        if self.water_depth_m is not None and self.water_depth_m <= -z.min():
            raise ValueError(f"water_depth_m must be more than the draft, {-z.min():g} m")
        return self

    @property
    def outline_m(self) -> np.ndarray:
        """The points from the keel up, whichever way they were listed."""
        points = np.array(self.points_m, float)
        return points[::-1] if points[-1, 0] == 0 else points

    @property
    def size_m(self) -> float:
        return float(np.abs(self.outline_m).max())

    @property
    def waterline_radius_m(self) -> float:
        return float(self.outline_m[-1, 0])

    @property
    def volume_m3(self) -> float:
        r, z = self.outline_m.T
        return float(math.pi / 3 * np.sum((r[:-1] ** 2 + r[:-1] * r[1:] + r[1:] ** 2) * np.diff(z)))

    @property
    def omega_rad_s(self) -> np.ndarray:
        """By default up to κr = 6, where a float of usual shape has stopped making waves."""
        usual_rad_s = math.sqrt(6 * self.gravity_m_s2 / self.waterline_radius_m)
        steps = np.arange(1, self.frequencies + 1) / self.frequencies
        return (self.highest_omega_rad_s or usual_rad_s) * steps


def _crosses_itself(points: np.ndarray) -> bool:
    start, along = points[:-1, None], np.diff(points)[:, None]
    side = ((points - start) * along.conj()).imag
    straddles = side[:, :-1] * side[:, 1:] < 0
    return bool(np.triu(straddles & straddles.T, 2).any())


def load_profile(profile: str | Path) -> Profile:
    """Load a profile by path, or by the name of a bundled one."""
    data = read_toml(locate(profile, "devices"))
    if "wec" in data:
        raise InputError(
            f"{profile}: is a rig file, not a hull's profile; give the file in its wec.hydro"
        )
    check_format(data, FORMAT, str(profile))
    return validate(Profile, data, str(profile), None)
