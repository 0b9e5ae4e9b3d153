"""Frequency responses by the local polynomial method.

Over any span of a linear system's record, the DFTs obey Y = G X + T, where T, which comes from the
state at the span's two ends, is as smooth in frequency as G. Fitting both as polynomials over a
narrow band removes leakage with no window, whether the signal is a chirp, a multisine or noise.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

#: Each band reaches this share of its frequency to each side, and at least so many harmonics.
_HALF_WIDTH, _FEWEST_EACH_SIDE = 0.05, 6
_BAND_RATIO = 1.04
#: A band is widened by these factors in turn, until its standard error is this share or less.
_WIDENINGS, _WANTED_ERROR = (1, 2, 4), 0.002
#: A band counts if its coherence is at least the first and its standard error at most the second.
LEAST_COHERENCE, _MOST_ERROR = 0.9, 0.1
#: Where the signal fades out, bands with this many times the median standard error are dropped.
_FADING = 3.0
#: Below this share of the strongest band's power, the test put nothing into a band.
_UNEXCITED = 1e-4
#: Holds the curvature at 0 where a band has too few lines to show it.
_CURVATURE_COST = 0.001


class Spectra(NamedTuple):
    """The harmonics of one record."""

    omega_rad_s: np.ndarray
    cause: np.ndarray
    effect: np.ndarray
    #: The signal that the test put in, which says where it was excited.
    excited: np.ndarray


class _Fit(NamedTuple):
    response: complex = math.nan
    coherence: float = math.nan
    #: The standard error, as a share of the response.
    error: float = math.inf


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
        return replace(self, each=self.each * factor)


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
        omega.append(at)
        rows.append(
            [
                _widened_fit(record, at, width) if on else _Fit()
                for record, on in zip(records, counts, strict=True)
            ]
        )
    each, coherence, error = np.array(rows, complex).reshape(len(omega), len(records), 3).T
    coherence, error = coherence.real, error.real
    trusted = (coherence >= LEAST_COHERENCE) & (error <= _MOST_ERROR)
    for row, errors in zip(trusted, error, strict=True):
        if row.any():
            sound = row & (errors <= _FADING * max(np.median(errors[row]), _WANTED_ERROR))
            row &= np.maximum.accumulate(sound) & np.maximum.accumulate(sound[::-1])[::-1]
    kept, each = trusted.any(axis=0), np.where(trusted, each, complex(math.nan, math.nan))
    return Response(np.array(omega)[kept], each[:, kept], coherence[:, kept])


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


def _widened_fit(record: Spectra, at: float, width: float) -> _Fit:
    """A wider band averages more noise away, until the response's own shape spoils the fit."""
    best = _Fit()
    for reach in width * np.array(_WIDENINGS):
        fit = _fit(_part(record, at - reach, at + reach), at, reach)
        if fit.error >= best.error:
            break
        best = fit
        if best.error <= _WANTED_ERROR:
            break
    return best


def _fit(part: Spectra, at: float, width: float) -> _Fit:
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
    error = math.sqrt(noise * abs(inverse[0, 0])) / abs(found[0]) if found[0] else math.inf
    return _Fit(complex(found[0]), float(coherence), error)
