"""The shaft's resonance and the drives' lags, from the shaft torque under noise.

The model runs on a grid far finer than the loop's and is sampled as the loop sampled. So a
resonance above half the loop rate is fitted where it is, not where it seems to be.
"""

from dataclasses import dataclass

import numpy as np
from scipy.fft import irfft, next_fast_len, rfft, rfftfreq
from scipy.optimize import least_squares

from emulator.analysis.commissioning.record import Record
from emulator.config.calibration import Side

GRID_S = 0.00025
LOWEST_HZ, HIGHEST_HZ = 4.0, 800.0
LEAD_IN_S = 1.0


@dataclass(frozen=True)
class RingingFit:
    values: dict[str, float]
    doubts: dict[str, float]
    time_s: np.ndarray
    measured_nm: np.ndarray
    fitted_nm: np.ndarray


def fit_ringing(
    record: Record, span_s: tuple[float, float], emulator: Side, pto: Side, transducer_lag_s: float
) -> RingingFit:
    """Each side's total delay is kept; what is fitted is how much of it is lag."""
    first_s = span_s[0] - LEAD_IN_S
    grid_s = first_s + GRID_S * np.arange(
        next_fast_len(round((span_s[1] + 0.2 - first_s) / GRID_S))
    )
    fade = np.clip(
        np.minimum((grid_s - first_s) / (LEAD_IN_S / 2), (grid_s[-1] - grid_s) / 0.1), 0, 1
    )
    s = 2j * np.pi * rfftfreq(len(grid_s), GRID_S)
    rows = (record.time_s >= span_s[0]) & (record.time_s < span_s[1])
    time_s, measured = record.time_s[rows], record.shaft_nm[rows]

    # A torque on either side loads the shaft in proportion to the other side's inertia.
    share = pto.inertia_kg_m2 / (emulator.inertia_kg_m2 + pto.inertia_kg_m2)
    speed = np.interp(grid_s, record.time_s, record.speed_rad_s)
    emulator_friction, pto_friction = (
        side.coulomb_nm * np.sign(speed) + side.viscous_nm_s * speed for side in (emulator, pto)
    )
    friction = rfft(fade * ((1 - share) * pto_friction - share * emulator_friction))
    drives = [
        (weight * side.torque_gain * rfft(fade * record.held(command, grid_s)), side)
        for weight, side, command in (
            (share, emulator, record.emulator_nm),
            (1 - share, pto, record.pto_nm),
        )
    ]

    def load(lag_shares: np.ndarray) -> np.ndarray:
        total = friction.copy()
        for (spectrum, side), lag_share in zip(drives, lag_shares, strict=True):
            delay_s = side.total_delay_s
            total += (
                spectrum * np.exp(-s * delay_s * (1 - lag_share)) / (1 + s * delay_s * lag_share)
            )
        return total / (1 + s * transducer_lag_s)

    def misfit(spectrum: np.ndarray, hz: float, damping_ratio: float) -> np.ndarray:
        omega = 2 * np.pi * hz
        coupling = omega**2 + 2 * damping_ratio * omega * s
        fitted = np.interp(
            time_s, grid_s, irfft(spectrum * coupling / (s**2 + coupling), len(grid_s))
        )
        error = fitted - measured
        return error - error.mean()

    def residual(x: np.ndarray) -> np.ndarray:
        return misfit(load(x[2:]), np.exp(x[0]), np.exp(x[1]))

    # A broad scan, since a sharp resonance shows no slope from afar.
    halfway = load(np.array([0.5, 0.5]))
    scan_hz = np.geomspace(LOWEST_HZ, HIGHEST_HZ, 110)
    costs = np.array([np.mean(misfit(halfway, hz, 0.06) ** 2) for hz in scan_hz])
    dips = np.flatnonzero((costs <= np.roll(costs, 1)) & (costs <= np.roll(costs, -1)))
    bounds = ([np.log(LOWEST_HZ / 2), np.log(1e-3), 0, 0], [np.log(2 * HIGHEST_HZ), 0, 1, 1])
    tries = [
        least_squares(
            residual,
            [np.log(scan_hz[dip]), np.log(0.06), 0.5, 0.5],
            bounds=bounds,
            x_scale=[0.05, 1, 1, 1],
            ftol=1e-4,
            max_nfev=30,
        )
        for dip in dips[np.argsort(costs[dips])[:2]]
    ]
    best = min(tries, key=lambda fit: fit.cost)

    # Neighbouring errors are alike, so there are fewer independent ones than samples.
    likeness = min(abs(np.corrcoef(best.fun[1:], best.fun[:-1])[0, 1]), 0.99)
    spread = best.fun.std() * np.sqrt((1 + likeness) / (1 - likeness))
    doubts = np.minimum(spread * np.linalg.norm(np.linalg.pinv(best.jac), axis=1), 1.0)
    hz, damping_ratio = np.exp(best.x[:2])
    scales = np.array([hz, damping_ratio, *(side.total_delay_s for _, side in drives)])
    names = ("shaft_resonance_hz", "shaft_damping_ratio", "emulator.lag_s", "pto.lag_s")
    return RingingFit(
        dict(zip(names, (scales * [1, 1, *best.x[2:]]).tolist(), strict=True)),
        dict(zip(names, (scales * doubts).tolist(), strict=True)),
        time_s,
        measured,
        measured + best.fun,
    )
