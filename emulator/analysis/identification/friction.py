"""Coulomb and viscous friction of a drive train, with its inertia removed."""

import math
from dataclasses import dataclass

import numpy as np

from emulator.analysis.identification.records import Record
from emulator.analysis.sampling import harmonics
from emulator.errors import InputError

#: Slower than this share of the peak, a mechanism sticks and rings, and is left out.
_CREEP = 0.1
#: The smoothing is this share of the motion's main period wide, as a standard deviation.
_SMOOTHING = 0.01
#: Terms that are more alike than this cannot be told apart.
_WORST_CONDITION = 200.0
_PLOTTED = 1500


@dataclass(frozen=True, eq=False)
class Friction:
    """Force to move the mechanism = offset + mass · a + viscous · v + coulomb · sign v."""

    source: str
    coulomb_n: float
    viscous_n_s_per_m: float
    mass_kg: float
    offset_n: float
    #: RMS of what the fit leaves.
    residual_n: float
    #: Samples of the force less inertia and offset.
    velocity_m_s: np.ndarray
    friction_n: np.ndarray


def measure_friction(record: Record, mass_kg: float | None = None) -> tuple[Friction, list[str]]:
    """The fit, and warnings. The mass is fitted too unless it is given.

    In a bench run the force that the PTO's own drive gave is taken off first. A force of either
    sign will do, since friction can only resist.
    """
    from scipy.signal import oaconvolve

    velocity = record.need("velocity_m_s", "friction")
    force = record.need("pto_force_n", "friction")
    if record.drive_force_n is not None:
        force = force - record.drive_force_n
    # One filter on every term keeps the equation true, and the encoder's steps out of a.
    periods = max(int(abs(harmonics(velocity)).argmax()) + 1, 5)
    width = max(_SMOOTHING * len(velocity) / periods, 1.0)
    offsets = np.arange(-math.ceil(4 * width), math.ceil(4 * width) + 1)
    kernel = np.exp(-0.5 * (offsets / width) ** 2)
    v, sign, force = (
        oaconvolve(values, kernel / kernel.sum(), "valid")
        for values in (velocity, np.sign(velocity), force)
    )
    a = np.gradient(v, record.time_s[1] - record.time_s[0])
    sliding = (abs(v) > _CREEP * abs(v).max()) & (abs(sign) > 0.99)
    v, sign, a, force = v[sliding], sign[sliding], a[sliding], force[sliding]

    warnings, terms = [], {"coulomb": sign, "viscous": v, "mass": a, "offset": np.ones_like(v)}
    if len(v) and abs(sign.mean()) > 0.95:
        del terms["offset"]
        warnings.append(
            f"{record.source}: the motion is one way only, so any offset of the force counts as "
            "Coulomb friction; test in both directions"
        )
    if mass_kg is not None:
        del terms["mass"]
    matrix = np.column_stack(list(terms.values()))
    sizes = np.linalg.norm(matrix, axis=0)
    if len(v) < 20 or not sizes.all() or np.linalg.cond(matrix / sizes) > _WORST_CONDITION:
        raise InputError(
            f"{record.source}: its motion cannot tell Coulomb friction, viscous friction and "
            "inertia apart; record several speeds, or a few swings to and fro"
        )
    fits = []
    for direction in (1, -1):
        target = direction * force - (mass_kg or 0.0) * a
        found = np.linalg.lstsq(matrix / sizes, target)[0] / sizes
        fits.append((dict(zip(terms, found.tolist(), strict=True)), target - matrix @ found))
    power = [fit["coulomb"] * sign @ v + fit["viscous"] * v @ v for fit, _ in fits]
    # Our own runs' sign is known, and a friction near zero there must not turn the mass round.
    fit, left = fits[int(record.drive_force_n is None and power[1] > power[0])]
    resisting = fit["coulomb"] * sign + fit["viscous"] * v
    if left.std() > 0.5 * np.sqrt(np.mean(resisting**2)):
        warnings.append(
            f"{record.source}: the fit leaves {left.std():.3g} RMS, which is large beside the "
            "friction; the force holds something else, such as a spring, the water or noise"
        )
    every = max(len(v) // _PLOTTED, 1)
    friction = Friction(
        record.source,
        coulomb_n=fit["coulomb"],
        viscous_n_s_per_m=fit["viscous"],
        mass_kg=fit.get("mass", mass_kg or 0.0),
        offset_n=fit.get("offset", 0.0),
        residual_n=float(left.std()),
        velocity_m_s=v[::every],
        friction_n=(resisting + left)[::every],
    )
    return friction, warnings
