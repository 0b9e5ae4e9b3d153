"""The kinds of sea: calm, regular, irregular and recorded. All are at full scale."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from emulator.errors import InputError
from emulator.waves import synthesis
from emulator.waves.excitation import MOST_SAMPLES, Excitation
from emulator.waves.response import NO_FLOATER, Response
from emulator.waves.spectra import Spectrum
from emulator.waves.statistics import Statistics, statistics_of

DEFAULT_SEED = 1
#: With no repeat chosen, the first of these that covers the run is used.
DEFAULT_REPEATS_S = (1800.0, 3600.0, 7200.0, 14400.0, 28800.0)

_SAMPLES_PER_WAVE = 128
_FEWEST_WAVES_PER_REPEAT = 4


@dataclass(frozen=True, kw_only=True, eq=False)
class Sea(ABC):
    """What a floater is put in."""

    name: str
    #: What defines it, with the keys of a [sea_states] entry.
    definition: dict[str, Any] = field(default_factory=dict)
    #: What was assumed in reading it, for the user to see.
    notes: tuple[str, ...] = ()
    #: None where nothing is random.
    seed: int | None = None
    #: None unless one was chosen; a regular wave's period.
    repeat_s: float | None = None

    def with_seed(self, seed: int) -> Self:
        """Other waves from the same spectrum. A sea with nothing random stays as it is."""
        return self if self.seed is None else replace(self, seed=seed)

    def spectrum(self) -> tuple[np.ndarray, np.ndarray]:
        """ω in rad/s and the density in m²·s/rad."""
        raise InputError(f"{self.name}: has no spectrum; give an irregular sea")

    @abstractmethod
    def statistics(self, depth_m: float | None = None, rho: float | None = None) -> Statistics:
        """The sea's own values, not a realisation's. The defaults are deep sea water."""

    def describe(self) -> dict[str, Any]:
        """All that it takes to make these waves again, in JSON's types."""
        chosen = {"seed": self.seed, "repeat_s": self.repeat_s, "notes": list(self.notes)}
        return {"name": self.name, **self.definition, **chosen}

    def excitation(
        self, omega_rad_s: np.ndarray, excitation_n_per_m: np.ndarray, duration_s: float
    ) -> Excitation:
        """Elevation and force for `duration_s` or more, on a floater with this response."""
        response = Response(np.asarray(omega_rad_s, float), np.asarray(excitation_n_per_m, complex))
        played = self._play(response, duration_s)
        return replace(played, notes=self.notes + played.notes)

    def elevation(self, duration_s: float) -> Excitation:
        """The same waves with no floater in them."""
        return self._play(NO_FLOATER, duration_s)

    @abstractmethod
    def _play(self, response: Response, duration_s: float) -> Excitation: ...


@dataclass(frozen=True, kw_only=True, eq=False)
class Calm(Sea):
    """No waves."""

    def statistics(self, depth_m: float | None = None, rho: float | None = None) -> Statistics:
        return statistics_of(np.ones(1), np.zeros(1), 1.0, depth_m, rho)

    def _play(self, response: Response, duration_s: float) -> Excitation:
        return Excitation(self.name, 1.0, np.zeros(4), np.zeros(4), periodic=True)


@dataclass(frozen=True, kw_only=True, eq=False)
class Regular(Sea):
    """A cosine, with its crest at t = 0."""

    height_m: float
    period_s: float

    def _line(self) -> tuple[np.ndarray, np.ndarray]:
        return np.array([2 * np.pi / self.period_s]), np.array([self.height_m**2 / 8])

    def statistics(self, depth_m: float | None = None, rho: float | None = None) -> Statistics:
        return statistics_of(*self._line(), 2 * np.pi / self.period_s, depth_m, rho)

    def _play(self, response: Response, duration_s: float) -> Excitation:
        omega, variance = self._line()
        response.check_range(self.name, omega, variance)
        wave = (
            self.height_m
            / 2
            * np.exp(2j * np.pi * np.arange(_SAMPLES_PER_WAVE) / _SAMPLES_PER_WAVE)
        )
        force = response.at(omega) * wave
        dt_s = self.period_s / _SAMPLES_PER_WAVE
        return Excitation(self.name, dt_s, wave.real.copy(), force.real.copy(), periodic=True)


@dataclass(frozen=True, kw_only=True, eq=False)
class Irregular(Sea):
    """A spectrum, played as harmonics of the repeat period with random phases."""

    shape: Spectrum
    seed: int = DEFAULT_SEED

    def __post_init__(self) -> None:
        least_s = _FEWEST_WAVES_PER_REPEAT * 2 * np.pi / self.shape.peak_rad_s
        if self.repeat_s is not None and self.repeat_s < least_s:
            raise InputError(
                f"{self.name}: a repeat of {self.repeat_s:g} s is too short to hold the spectrum; "
                f"give at least {math.ceil(least_s)} s, which is {_FEWEST_WAVES_PER_REPEAT} waves"
            )

    def spectrum(self) -> tuple[np.ndarray, np.ndarray]:
        played = self.shape.omega_rad_s <= self.shape.highest_rad_s
        return self.shape.omega_rad_s[played], self.shape.density_m2_s_per_rad[played]

    def statistics(self, depth_m: float | None = None, rho: float | None = None) -> Statistics:
        shape = self.shape
        return statistics_of(shape.omega_rad_s, shape.variances_m2, shape.peak_rad_s, depth_m, rho)

    def _play(self, response: Response, duration_s: float) -> Excitation:
        shape = self.shape
        band = np.linspace(0, shape.highest_rad_s, 4001)
        middles, variances = (band[1:] + band[:-1]) / 2, np.diff(shape.variance_below(band))
        notes = response.check_range(self.name, middles, variances)
        dt_s = min(synthesis.fine_step_s(middles, variances), 1 / shape.highest_rad_s)
        repeat_s = self._repeat_for(duration_s, longest_s=MOST_SAMPLES * dt_s)
        omega, amplitudes = synthesis.harmonics(shape, repeat_s, self.seed)
        count = synthesis.fast_length(repeat_s / dt_s)
        elevation = synthesis.periodic_series(amplitudes, count)
        force = synthesis.periodic_series(amplitudes * response.at(omega), count)
        return Excitation(self.name, repeat_s / count, elevation, force, True, notes)

    def _repeat_for(self, duration_s: float, longest_s: float) -> float:
        if self.repeat_s is None:
            held = [repeat for repeat in DEFAULT_REPEATS_S if repeat <= longest_s] or [longest_s]
            return next((repeat for repeat in held if repeat >= duration_s), held[-1])
        if self.repeat_s > longest_s:
            raise InputError(
                f"{self.name}: a repeat of {self.repeat_s:g} s needs more than the limit of "
                f"{MOST_SAMPLES} samples; give at most {math.floor(longest_s)} s"
            )
        return self.repeat_s


@dataclass(frozen=True, kw_only=True, eq=False)
class Recorded(Sea):
    """An evenly sampled series of elevation, of force, or of both, played once."""

    dt_s: float
    elevation_m: np.ndarray | None = None
    force_n: np.ndarray | None = None

    @property
    def _given(self) -> list[np.ndarray]:
        return [values for values in (self.elevation_m, self.force_n) if values is not None]

    @property
    def length_s(self) -> float:
        return (len(self._given[0]) - 1) * self.dt_s

    def spectrum(self) -> tuple[np.ndarray, np.ndarray]:
        """The periodogram, averaged over bands about a twentieth of the mean frequency wide."""
        if self.elevation_m is None:
            raise InputError(f"{self.name}: is a force series, with no wave spectrum")
        omega, variances = synthesis.periodogram(self.elevation_m, self.dt_s)
        below = np.cumsum(variances)
        middle, last = np.searchsorted(below, below[-1] * np.array([0.5, 0.9999]))
        width = max(1, int(middle) // 20)
        count = min(len(omega) // width, max(int(last), 3 * int(middle)) // width + 2)
        omega_bands, variance_bands = (
            values[: count * width].reshape(count, width).mean(axis=1)
            for values in (omega, variances)
        )
        return omega_bands, variance_bands / omega[0]

    def statistics(self, depth_m: float | None = None, rho: float | None = None) -> Statistics:
        if self.elevation_m is None:
            nan = math.nan
            return Statistics(nan, nan, nan, nan, nan, nan, {})
        bands, density = self.spectrum()
        omega, variances = synthesis.periodogram(self.elevation_m, self.dt_s)
        peak_rad_s = bands[np.argmax(density)]
        near = np.abs(omega / peak_rad_s - 1) < 0.07
        if variances[near].any():
            peak_rad_s = np.average(omega[near], weights=variances[near])
        return statistics_of(omega, variances, float(peak_rad_s), depth_m, rho)

    def _play(self, response: Response, duration_s: float) -> Excitation:
        # n samples are commonly said to last n steps; the last value is held through that step.
        if duration_s > (self.length_s + self.dt_s) * (1 + 1e-9):
            raise InputError(
                f"{self.name}: the series lasts {self.length_s:.6g} s, shorter than the run's "
                f"{duration_s:.6g} s (both at full scale); shorten the run, or give a longer series"
            )
        spectra = [synthesis.periodogram(values, self.dt_s) for values in self._given]
        notes = response.check_range(self.name, *spectra[0]) if self.force_n is None else ()
        wanted = max(1, math.ceil(self.dt_s / min(synthesis.fine_step_s(*s) for s in spectra)))
        count = len(self._given[0])
        if count * wanted > MOST_SAMPLES:
            count = min(count, math.ceil(duration_s / self.dt_s) + 1000)
        if count > MOST_SAMPLES:
            raise InputError(
                f"{self.name}: the run needs {count} samples of the series, over the limit of "
                f"{MOST_SAMPLES}; shorten the run, or save the series with a longer step"
            )
        factor = min(wanted, MOST_SAMPLES // count)
        if factor < wanted:
            notes += (f"{self.name}: is too long to refine fully; its shortest waves are rounded",)
        first, *second = (synthesis.Transform(values[:count], self.dt_s) for values in self._given)
        series = first.series(factor)
        if self.elevation_m is None:
            elevation, force = np.zeros_like(series), series
        elif second:
            elevation, force = series, second[0].series(factor)
        else:
            elevation, force = series, first.series(factor, response.at(first.omega_rad_s))
        return Excitation(self.name, self.dt_s / factor, elevation, force, False, notes)
