"""The hull: a body of revolution, straight between the points of its profile."""

import math

import numpy as np

from emulator.jit import kernel

#: Heights from the equilibrium waterline, and the radius at each.
HEIGHTS_M = np.array([-4.5, -2.0, -1.0, 0.0, 1.0, 2.0, 4.5])
RADII_M = np.array([0.0, 3.0, 3.7, 4.0, 3.7, 3.0, 0.0])


@kernel
def radius(height_m: float) -> float:
    """The radius at a height; 0 above and below the hull."""
    for i in range(len(HEIGHTS_M) - 1):
        if HEIGHTS_M[i] <= height_m < HEIGHTS_M[i + 1]:
            share = (height_m - HEIGHTS_M[i]) / (HEIGHTS_M[i + 1] - HEIGHTS_M[i])
            return RADII_M[i] + share * (RADII_M[i + 1] - RADII_M[i])
    return 0.0


@kernel
def section_area(height_m: float) -> float:
    """The area of the horizontal section at a height, m²."""
    return math.pi * radius(height_m) ** 2


@kernel
def volume(height_m: float) -> float:
    """The volume below a height, m³."""
    total = 0.0
    for i in range(len(HEIGHTS_M) - 1):
        top = min(height_m, HEIGHTS_M[i + 1])
        if top > HEIGHTS_M[i]:
            lower, upper = RADII_M[i], radius(top)
            total += math.pi / 3 * (top - HEIGHTS_M[i]) * (lower**2 + lower * upper + upper**2)
    return total


@kernel
def side_area(height_m: float) -> float:
    """The original's area for surge drag, m², which only approximates the area below a height."""
    total = 0.0
    for i in range(len(HEIGHTS_M) - 1):
        upper = radius(height_m) if height_m < HEIGHTS_M[i + 1] else 0.0
        total += (RADII_M[i] + upper) * max(height_m - HEIGHTS_M[i], 0.0)
    return total
