"""Finding the offset between two clocks from signals that should have the same shape."""

import math
from typing import NamedTuple

import numpy as np

from emulator.errors import InputError
from emulator.hydro.floater import Floater

#: Peaks this close in height are equally good, as in a regular wave; the least offset wins.
_TIE = 1e-3
#: Below this, two signals are not the same waves; a bench with 40 % of speed error reaches 0.9.
LEAST_CORRELATION = 0.85
#: A dozen waves of another sea can come near this by chance, as can a sea with the same seed.
_SURE_CORRELATION = 0.96
_LEAST_TAPER = 0.5


class Alignment(NamedTuple):
    #: signal(t) ≈ other(t − offset_s).
    offset_s: float
    #: Over the time that the two share: 1 for the same shape, near 0 for unrelated ones.
    correlation: float

    def require_match(self, source: object, other: str) -> list[str]:
        """Refuse signals that do not match, and return a warning if they match only loosely."""
        if self.correlation < LEAST_CORRELATION:
            raise InputError(
                f"{source}: does not follow {other} at any offset (the best correlation is "
                f"{self.correlation:.2f}); check the sea and its seed, the signs and units in "
                "--map, and --time-scale, or give --offset"
            )
        if self.correlation < _SURE_CORRELATION:
            return [
                f"it follows {other} only loosely (correlation {self.correlation:.2f}), as other "
                "waves could by chance; check the sea and its seed, or give --offset"
            ]
        return []


def evenly(time_s: np.ndarray, values: np.ndarray, step_s: float) -> np.ndarray:
    """Means over even steps centred on `time_s[0] + k · step_s`, so that noise does not alias."""
    from scipy.interpolate import CubicHermiteSpline

    count = max(1, math.floor((time_s[-1] - time_s[0]) / step_s) + 1)
    edges = np.clip(time_s[0] + step_s * (np.arange(count + 1) - 0.5), time_s[0], time_s[-1])
    area = np.append(0, np.cumsum(np.diff(time_s) * (values[1:] + values[:-1]) / 2))
    return np.diff(CubicHermiteSpline(time_s, area, values)(edges)) / np.diff(edges)


def align(
    time_s: np.ndarray,
    signal: np.ndarray,
    other_time_s: np.ndarray,
    other: np.ndarray,
    step_s: float,
    least_overlap: float = 0.5,
) -> Alignment:
    """The offset of greatest normalised cross-correlation, to a small part of `step_s`.

    The step should be a thirtieth of the signals' period or less. Either may be the longer, and
    `least_overlap` is the share of the shorter that must lie within it.
    """
    from scipy.signal import fftconvolve

    a, b = evenly(time_s, signal, step_s), evenly(other_time_s, other, step_s)
    a, b = a - a.mean(), b - b.mean()
    if min(len(a), len(b)) < 3 or not (a.any() and b.any()):
        return Alignment(0.0, 0.0)
    product = fftconvolve(a, b[::-1])
    a_energy = fftconvolve(a**2, np.ones(len(b))).clip(1e-9 * a @ a)
    b_energy = fftconvolve(np.ones(len(a)), b[::-1] ** 2).clip(1e-9 * b @ b)
    correlation = product / np.sqrt(a_energy * b_energy)
    # A short overlap correlates well by chance, so the overlap's share of the shorter one counts.
    shared = a_energy / (a @ a) if len(a) <= len(b) else b_energy / (b @ b)
    score = correlation * np.sqrt(shared)

    peaks = 1 + np.flatnonzero((score[1:-1] > score[:-2]) & (score[1:-1] >= score[2:]))
    overlap = np.minimum(peaks + 1, len(score) - peaks) / min(len(a), len(b))
    peaks = peaks[overlap >= least_overlap]
    if not len(peaks):
        return Alignment(0.0, 0.0)
    heights = _vertex(score, peaks)[1]
    peaks = peaks[heights >= heights.max() - _TIE]
    shifts, heights = _vertex(correlation, peaks)
    offsets_s = time_s[0] - other_time_s[0] + (peaks + shifts - (len(b) - 1)) * step_s
    best = abs(offsets_s).argmin()
    return Alignment(float(offsets_s[best]), min(1.0, float(heights[best])))


def _vertex(values: np.ndarray, peaks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The top of the parabola through each peak and its neighbours: its shift, and its height."""
    before, top, after = values[peaks - 1], values[peaks], values[peaks + 1]
    slope, bend = (after - before) / 2, np.minimum(before - 2 * top + after, -1e-12)
    shift = np.clip(-slope / bend, -1, 1)
    return shift, top + slope * shift / 2


def implied_excitation_n(
    floater: Floater,
    velocity_m_s: np.ndarray,
    pto_force_n: np.ndarray,
    step_s: float,
    band_rad_s: tuple[float, float],
) -> tuple[np.ndarray, np.ndarray]:
    """The excitation that explains an evenly sampled motion, Z v + P, within the waves' band.

    It is given for some of the rows, which come first: the taper leaves too little of the ends.
    """
    from scipy.signal.windows import tukey

    taper = tukey(
        len(velocity_m_s), min(1.0, 4 * np.pi / band_rad_s[0] / step_s / len(pto_force_n))
    )
    omega = 2 * np.pi * np.fft.rfftfreq(len(taper), step_s)
    inside = (omega >= band_rad_s[0]) & (omega <= band_rad_s[1])
    velocity, force = (np.fft.rfft(taper * (x - x.mean())) for x in (velocity_m_s, pto_force_n))
    lines = np.zeros_like(force)
    lines[inside] = floater.impedance(omega[inside]) * velocity[inside] + force[inside]
    kept = np.flatnonzero(taper > _LEAST_TAPER)
    return kept, np.fft.irfft(lines, len(taper))[kept] / taper[kept]


def band_rad_s(values: np.ndarray, step_s: float) -> tuple[float, float]:
    """Frequencies that hold nearly all of an evenly sampled signal, with room to spare."""
    share = np.cumsum(abs(np.fft.rfft(values - values.mean())) ** 2)
    lines = share.searchsorted([0.002 * share[-1], 0.998 * share[-1]]).clip(1)
    low, high = 2 * np.pi * lines / (len(values) * step_s)
    return 0.7 * low, 1.4 * high
