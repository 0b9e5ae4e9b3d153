"""The shaft's resonance and the drives' lags, from the shaft torque under noise.

The model runs on a grid far finer than the loop's and is sampled as the loop sampled. So a
resonance above half the loop rate is fitted where it is, not where it seems to be.
"""

from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.fft import irfft, next_fast_len, rfft, rfftfreq
from scipy.optimize import OptimizeResult, least_squares

from emulator.analysis.commissioning.record import Record
from emulator.config.calibration import Side

GRID_S = 0.00025
LOWEST_HZ, HIGHEST_HZ = 4.0, 800.0
LEAD_IN_S = 1.0
_LONGEST_TRANSDUCER_LAG_S = 0.1
#: Where the search for a lag may start.
_LAGS_S = (0.001, 0.0025, 0.006, 0.015)


class Ringing(NamedTuple):
    resonance_hz: float
    damping_ratio: float
    #: How much of each drive's total delay is first-order lag.
    emulator_lag_share: float
    pto_lag_share: float
    transducer_lag_s: float


@dataclass(frozen=True)
class RingingFit:
    value: Ringing
    doubt: Ringing
    time_s: np.ndarray
    measured_nm: np.ndarray
    fitted_nm: np.ndarray


class ShaftModel:
    """The transducer's reading over a span of the record, from the commands and the friction."""

    def __init__(
        self, record: Record, span_s: tuple[float, float], emulator: Side, pto: Side
    ) -> None:
        first_s = span_s[0] - LEAD_IN_S
        count = next_fast_len(round((span_s[1] + 0.2 - first_s) / GRID_S), real=True)
        grid_s = self._grid_s = first_s + GRID_S * np.arange(count)
        fade = np.clip(
            np.minimum(2 * (grid_s - first_s) / LEAD_IN_S, (grid_s[-1] - grid_s) / 0.1), 0, 1
        )
        self._hz = rfftfreq(count, GRID_S)
        self._s = 2j * np.pi * self._hz
        self.rows = (record.time_s >= span_s[0]) & (record.time_s < span_s[1])
        self.time_s, self.measured_nm = record.time_s[self.rows], record.shaft_nm[self.rows]
        self.rate_hz = 1 / float(np.median(np.diff(self.time_s)))

        self._angle_rad = record.angle_rad[self.rows]
        self._sides = (emulator, pto)
        self._inertia = emulator.inertia_kg_m2 + pto.inertia_kg_m2
        speed = np.interp(grid_s, record.time_s, record.speed_rad_s)
        self._frictions = [
            rfft(fade * (side.coulomb_nm * np.sign(speed) + side.viscous_nm_s * speed))
            for side in self._sides
        ]
        self._commands = [
            rfft(fade * record.held(command, grid_s))
            for command in (record.emulator_nm, record.pto_nm)
        ]

    def lag_shares(self, lag_s: float) -> tuple[float, float]:
        emulator, pto = (lag_s / max(side.total_delay_s, 1.1 * lag_s) for side in self._sides)
        return emulator, pto

    def _torques(self, ringing: Ringing) -> tuple[np.ndarray, np.ndarray]:
        """The spectra of what drives the emulator side, and of what brakes the PTO side."""
        s, shares = self._s, (ringing.emulator_lag_share, ringing.pto_lag_share)
        drive, brake = (
            side.torque_gain
            * command
            * np.exp(-s * side.total_delay_s * (1 - share))
            / (1 + s * side.total_delay_s * share)
            for side, command, share in zip(self._sides, self._commands, shares, strict=True)
        )
        return drive - self._frictions[0], brake + self._frictions[1]

    def load(self, ringing: Ringing) -> np.ndarray:
        """The spectrum that the transducer would show if the shaft were rigid."""
        (emulator, pto), (drive, brake) = self._sides, self._torques(ringing)
        # A torque on either side loads the shaft in proportion to the other side's inertia.
        rigid = (pto.inertia_kg_m2 * drive + emulator.inertia_kg_m2 * brake) / self._inertia
        return rigid / (1 + self._s * ringing.transducer_lag_s)

    def angle_misfit(self, ringing: Ringing) -> float:
        """How ill the encoder's quick movements fit. Aliases differ in it, though not in torque."""
        s, omega, count = self._s, 2 * np.pi * ringing.resonance_hz, len(self._grid_s)
        drive, brake = self._torques(ringing)
        rigid = np.cumsum(np.cumsum(irfft(drive - brake, count))) * GRID_S**2 / self._inertia
        load = self.load(ringing) * (1 + s * ringing.transducer_lag_s)
        twist = irfft(load / (s**2 + 2 * ringing.damping_ratio * omega * s + omega**2), count)
        angle = np.interp(self.time_s, self._grid_s + GRID_S, rigid)
        angle += np.interp(self.time_s, self._grid_s, twist) / self._sides[0].inertia_kg_m2
        speed_error = np.diff(angle - self._angle_rad) / np.diff(self.time_s)
        return float(np.std(np.diff(speed_error, 2)))

    def reading(self, load: np.ndarray, resonance_hz: float, damping_ratio: float) -> np.ndarray:
        omega = 2 * np.pi * resonance_hz
        coupling = omega**2 + 2 * damping_ratio * omega * self._s
        fine = irfft(load * coupling / (self._s**2 + coupling), len(self._grid_s))
        return np.interp(self.time_s, self._grid_s, fine)

    def misfit(self, load: np.ndarray, resonance_hz: float, damping_ratio: float) -> np.ndarray:
        error = self.reading(load, resonance_hz, damping_ratio) - self.measured_nm
        return error - error.mean()

    def aliased_nm(self, ringing: Ringing) -> np.ndarray:
        """The part of each reading that is too quick for the loop, and passes for slow torque."""
        return self.reading(self.load(ringing) * (self._hz > self.rate_hz / 2), *ringing[:2])


def fit_ringing(model: ShaftModel, transducer_lag_s: float) -> RingingFit:
    # A broad scan first, since a sharp resonance shows no slope from afar.
    guess = Ringing(
        0.0, 0.06, *model.lag_shares(_LAGS_S[1]), min(max(transducer_lag_s, 1e-3), 0.05)
    )
    load = model.load(guess)
    scan_hz = np.geomspace(LOWEST_HZ, HIGHEST_HZ, 110)
    costs = [np.mean(model.misfit(load, hz, guess.damping_ratio) ** 2) for hz in scan_hz]
    fits = [_refine(model, guess._replace(resonance_hz=scan_hz[np.argmin(costs)]))]

    # Every frequency that the loop's samples would confuse with the one found.
    hz, ratio = _unpack(fits[0].x)[:2]
    folded_hz = abs(hz - model.rate_hz * round(hz / model.rate_hz))
    for alias_hz in np.abs(folded_hz + model.rate_hz * np.arange(-2, 3)):
        if LOWEST_HZ < alias_hz < HIGHEST_HZ:
            starts = [
                Ringing(alias_hz, ratio * hz / alias_hz, *model.lag_shares(lag_s), sensor_s)
                for lag_s, sensor_s in product(_LAGS_S, (guess.transducer_lag_s, _LAGS_S[1]))
            ]
            start = min(starts, key=lambda x: np.std(model.misfit(model.load(x), *x[:2])))
            fits.append(_refine(model, start))
    best = min(fits, key=lambda fit: fit.fun.std() * model.angle_misfit(_unpack(fit.x)))

    # Neighbouring errors are alike, so there are fewer independent ones than samples.
    likeness = min(abs(np.corrcoef(best.fun[1:], best.fun[:-1])[0, 1]), 0.99)
    spread = best.fun.std() * np.sqrt((1 + likeness) / (1 - likeness))
    doubts = np.minimum(spread * np.linalg.norm(np.linalg.pinv(best.jac), axis=1), 1.0)
    value = _unpack(best.x)
    doubt = Ringing(*(doubts * [value.resonance_hz, value.damping_ratio, 1, 1, 1]).tolist())
    return RingingFit(value, doubt, model.time_s, model.measured_nm, model.measured_nm + best.fun)


def _unpack(x: np.ndarray) -> Ringing:
    return Ringing(*np.exp(x[:2]).tolist(), *x[2:].tolist())


def _refine(model: ShaftModel, start: Ringing) -> OptimizeResult:
    def residual(x: np.ndarray) -> np.ndarray:
        ringing = _unpack(x)
        return model.misfit(model.load(ringing), *ringing[:2])

    lowest = [np.log(LOWEST_HZ / 2), np.log(1e-3), 0, 0, 0]
    highest = [np.log(2 * HIGHEST_HZ), 0, 1, 1, _LONGEST_TRANSDUCER_LAG_S]
    x = np.clip([*np.log(start[:2]), *start[2:]], lowest, highest)
    scale = [0.05, 1, 1, 1, 0.005]
    return least_squares(
        residual, x, bounds=(lowest, highest), x_scale=scale, ftol=1e-3, max_nfev=25
    )
