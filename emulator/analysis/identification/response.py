"""Frequency responses by the local polynomial method.

Over any span of a linear system's record, the DFTs obey Y = G X + T, where T, which comes from the
state at the span's two ends, is as smooth in frequency as G. Fitting both as polynomials over a
narrow band removes leakage with no window, whether the signal is a chirp, a multisine or noise.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

#: Each band reaches this share of its frequency to each side, and at least so many harmonics.
_HALF_WIDTH, _FEWEST_EACH_SIDE = 0.05, 6
_BAND_RATIO = 1.04
#: A band counts if its coherence is at least the first and its standard error at most the second.
LEAST_COHERENCE, _MOST_DOUBT = 0.9, 0.1
#: Below this share of the strongest band's power, the test put nothing into a band.
_UNEXCITED = 1e-4
#: Holds the curvature at 0 where a band has too few lines to show it.
_CURVATURE_COST = 0.01


class Spectra(NamedTuple):
    """The harmonics of one record."""

    omega_rad_s: np.ndarray
    cause: np.ndarray
    effect: np.ndarray
    #: The signal that the test put in, which says where it was excited.
    excited: np.ndarray


@dataclass(frozen=True, eq=False)
class Response:
    """Effect / cause, exp(+iωt), wherever at least one record is coherent."""

    omega_rad_s: np.ndarray
    #: A row for each record, with NaN where it is not coherent.
    each: np.ndarray
    each_coherence: np.ndarray

    @property
    def mean(self) -> np.ndarray:
        """Every record counts alike, whatever its amplitude."""
        return np.nanmean(self.each, axis=0)

    @property
    def coherence(self) -> np.ndarray:
        return np.nanmean(np.where(np.isnan(self.each), np.nan, self.each_coherence), axis=0)

    @property
    def spread(self) -> np.ndarray:
        """The records' RMS distance from their mean, as a share of it."""
        return np.sqrt(np.nanmean(abs(self.each / self.mean - 1) ** 2, axis=0))

    def times(self, factor: np.ndarray | float) -> "Response":
        return Response(self.omega_rad_s, self.each * factor, self.each_coherence)


def estimate(records: Sequence[Spectra], band_rad_s: tuple[float, float] | None) -> Response:
    """The response of each record, on common frequencies. It may have none."""
    low, high = band_rad_s or (0.0, math.inf)
    spacing = max(record.omega_rad_s[0] for record in records)
    first = max(low, _FEWEST_EACH_SIDE * spacing / 2)
    last = max(min(high, max(record.omega_rad_s[-1] for record in records) / 2), first)
    centres = np.geomspace(first, last, 1 + math.ceil(math.log(last / first, _BAND_RATIO)))
    widths = np.maximum(_HALF_WIDTH * centres, _FEWEST_EACH_SIDE * spacing)
    bands = [
        [_part(record, centre - width, centre + width) for record in records]
        for centre, width in zip(centres, widths, strict=True)
    ]
    power = np.array([[_power_put_in(part) for part in parts] for parts in bands])
    excited = power > _UNEXCITED * power.max(axis=0)

    omega: list[float] = []
    rows = []
    for parts, width, counts in zip(bands, widths, excited, strict=True):
        if not counts.any():
            continue
        # Where the power is: a band with a single line in it gives the response at that line.
        at = float(np.mean([_centroid(part) for part, on in zip(parts, counts, strict=True) if on]))
        if not low <= at <= high or (omega and at < omega[-1] * math.sqrt(_BAND_RATIO)):
            continue
        fits = [
            _fit(part, at, width) if on else (math.nan, math.nan)
            for part, on in zip(parts, counts, strict=True)
        ]
        if not np.isnan(fits)[:, 0].all():
            omega.append(at)
            rows.append(fits)
    found = np.array(rows, complex).reshape(len(omega), len(records), 2).T
    return Response(np.array(omega), found[0], found[1].real)


def _part(record: Spectra, low: float, high: float) -> Spectra:
    rows = slice(*np.searchsorted(record.omega_rad_s, [low, high]))
    return Spectra(*(values[rows] for values in record))


def _less_leakage(omega: np.ndarray, values: np.ndarray) -> np.ndarray:
    """What is left of each column when a parabola in frequency is taken out."""
    basis, _ = np.linalg.qr(np.vander((omega - omega.mean()) / np.ptp(omega), 3))
    return values - basis @ (basis.T @ values)


def _power_put_in(part: Spectra) -> float:
    if len(part.omega_rad_s) <= _FEWEST_EACH_SIDE + 2 or not part.cause.any():
        return 0.0
    return float(np.mean(abs(_less_leakage(part.omega_rad_s, part.excited)) ** 2))


def _centroid(part: Spectra) -> float:
    return float(np.average(part.omega_rad_s, weights=abs(part.cause) ** 2))


def _fit(part: Spectra, at: float, width: float) -> tuple[complex, float]:
    """The response at a frequency, or NaN if it is in doubt, and the coherence."""
    omega = part.omega_rad_s
    powers = np.vander((omega - at) / width, 3, increasing=True)
    columns = _less_leakage(omega, part.cause[:, None] * powers)
    effect = _less_leakage(omega, part.effect)
    normal = columns.conj().T @ columns
    inverse = np.linalg.pinv(normal + np.diag([0, 0, _CURVATURE_COST**2]) * normal[0, 0])
    found = inverse @ columns.conj().T @ effect
    noise = np.sum(abs(effect - columns @ found) ** 2) / (len(omega) - 6)
    total = np.sum(abs(effect) ** 2) / (len(omega) - 3)
    coherence = max(1 - noise / total, 0.0) if total else 0.0
    doubt = math.sqrt(noise * abs(inverse[0, 0]))
    trusted = coherence >= LEAST_COHERENCE and doubt <= _MOST_DOUBT * abs(found[0])
    return complex(found[0]) if trusted else complex(math.nan, math.nan), float(coherence)
