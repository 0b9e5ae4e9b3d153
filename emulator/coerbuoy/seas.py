"""The benchmark's waves, made the way the original makes them."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

_SAMPLING = 3.5
_HIGHEST_OMEGA_RAD_S = 3.2
_LEAST_AMPLITUDE_M = 0.001
_PHASE_SEED = 6


@dataclass(frozen=True)
class Waves:
    """Elevation = Σ amplitude · cos(ω t + phase), on the harmonics of the record's length."""

    omega_rad_s: np.ndarray
    amplitude_m: np.ndarray
    phase_rad: np.ndarray

    @property
    def record_s(self) -> float:
        return 2 * math.pi / float(self.omega_rad_s[0])

    def elevation(self, time_s: np.ndarray | float) -> np.ndarray:
        phases = np.multiply.outer(time_s, self.omega_rad_s) + self.phase_rad
        return np.cos(phases) @ self.amplitude_m

    @classmethod
    def regular(cls, height_m: float, period_s: float) -> Self:
        """Five periods, 1.4 times `height_m` from crest to trough."""
        time_s = np.arange(0, 5 * period_s, 1 / _SAMPLING)
        return cls._from_samples(time_s, 0.7 * height_m * np.sin(2 * np.pi * time_s / period_s))

    @classmethod
    def irregular(cls, height_m: float, period_s: float) -> Self:
        """Two minutes and three energy periods of a Bretschneider sea, with fixed phases."""
        omega, spacing = np.linspace(0.001, 4, 200, retstep=True)
        ratio = (2 * np.pi * 0.856 / period_s / omega) ** 4
        density = 5 / 16 * height_m**2 * ratio / omega * np.exp(-1.25 * ratio)
        # The benchmark is defined by the legacy generator, whose stream numpy keeps frozen.
        phase = 2 * np.pi * np.random.RandomState(_PHASE_SEED).random_sample(len(omega))
        time_s = np.arange(0, 120 + 3 * period_s, np.pi / _SAMPLING)
        samples = np.sin(np.outer(time_s, omega) + phase) @ np.sqrt(2 * density * spacing)
        return cls._from_samples(time_s, samples)

    @classmethod
    def _from_samples(cls, time_s: np.ndarray, elevation_m: np.ndarray) -> Self:
        count = len(elevation_m)
        if abs(elevation_m[0] - elevation_m[-1]) >= 0.1 * np.abs(elevation_m).mean():
            elevation_m = elevation_m * _planck_taper(count)
        harmonics = np.arange(1, count // 2)
        # The last sample's time stands for the period, which raises each frequency a little.
        omega = 2 * np.pi * harmonics / time_s[-1]
        kept = omega <= _HIGHEST_OMEGA_RAD_S
        components = 2 / count * np.fft.rfft(elevation_m)[harmonics[kept]]
        amplitude = np.where(np.abs(components) < _LEAST_AMPLITUDE_M, 0.0, np.abs(components))
        return cls(omega[kept], amplitude, np.angle(components))


def _planck_taper(count: int) -> np.ndarray:
    """A window that rises over the first tenth and falls over the last."""
    edge = 0.1 * (count + 1)
    n = np.arange(1, round(edge))
    rise = 1 / (1 + np.exp(edge / n - edge / (edge - n)))
    half = np.concatenate([[0.0], rise, np.ones(round((count + 1) / 2 - edge))])
    return np.concatenate([half, half[::-1]])[:count]
