"""What one setting did over whole repeats of the sea: its power, and the gains it delivered."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from emulator.analysis.sampling import Chain, evenly, harmonic_frequencies, harmonics, rate_of
from emulator.hydro.ideal import IdealPto
from emulator.recording.segments import Columns

#: At full scale, time included.
CHANNELS = ("time_s", "heave_m", "velocity_m_s", "pto_force_n", "pto_command_n")
#: Force over velocity is taken at the harmonics whose velocity is at least this share of the peak.
_STRONG = 0.1
#: The power spectrum is kept up to where this share of all the power that flows is left.
_TAIL = 1e-4
_AT_LIMIT = 1e-4


class Gains(NamedTuple):
    damping_n_s_per_m: float
    stiffness_n_per_m: float

    @property
    def name(self) -> str:
        """Of the setting in messages, and of its step in a run."""
        return "damping {:g}, stiffness {:g}".format(*self)


@dataclass(frozen=True, eq=False)
class Point:
    """One setting's results, at full scale."""

    asked: Gains
    #: Mechanical, into the drive train.
    mean_power_w: float
    #: The PTO machine's own gains: the drive train's inertia and friction are taken out.
    least_squares: Gains
    fft: Gains
    #: What the floater felt, with that inertia and friction left in.
    at_shaft: Gains
    #: Delivered force over commanded, and how far it trails; NaN for a command that never changes.
    force_gain: float
    lag_s: float
    #: The share of the time for which the command was held at a force limit or the least tension.
    limited_share: float
    peak_heave_m: float
    velocity_std_m_s: float
    peak_force_n: float
    #: How far the motion was from repeating, over its own size: about 0 once it has settled.
    unsettled: float
    #: The harmonics of the window, and the mean power in each.
    omega_rad_s: np.ndarray
    power_w: np.ndarray


def measure(record: Columns, start_s: float, span_s: float, pto: IdealPto, chain: Chain) -> Point:
    """Measure a window of whole repeats in a record of `CHANNELS`, which `pto` commanded."""
    lags_s = {"pto_force_n": chain.transducer_lag_s, "pto_command_n": -chain.hold_s}
    even = evenly(record, start_s, span_s, lags_s)
    time_s, z, v, force, command = (even[name] for name in CHANNELS)
    a = rate_of(v, time_s)
    machine = force - chain.mass_kg * a - chain.viscous_n_s_per_m * v - chain.coulomb_n * np.sign(v)
    # The law's other terms are taken as delivered: at one frequency a mass is a stiffness too.
    law = machine - pto.mass_kg * a + _friction_compensation_n(pto, v)

    omega, velocity = harmonic_frequencies(time_s), harmonics(v)
    power = 0.5 * (harmonics(force) * velocity.conj()).real
    flowing = np.cumsum(abs(power))
    shown = slice(int(np.searchsorted(flowing, (1 - _TAIL) * flowing[-1])) + 1)
    strong = (abs(velocity) >= _STRONG * abs(velocity).max()) & (velocity != 0)
    force_gain, lag_s = _gain_and_lag(
        omega[strong], *(harmonics(x)[strong] for x in (command, machine))
    )
    return Point(
        asked=Gains(pto.damping_n_s_per_m, pto.stiffness_n_per_m),
        mean_power_w=float(power.sum()),
        least_squares=_by_least_squares(law, z, v),
        fft=_by_fft(omega[strong], harmonics(law)[strong], velocity[strong]),
        at_shaft=_by_least_squares(force, z, v),
        force_gain=force_gain,
        lag_s=lag_s,
        limited_share=_limited_share(record, start_s, span_s, pto),
        peak_heave_m=float(abs(z).max()),
        velocity_std_m_s=float(v.std()),
        peak_force_n=float(abs(force).max()),
        unsettled=_unsettled(record, start_s, span_s, even),
        omega_rad_s=omega[shown].copy(),
        power_w=power[shown].copy(),
    )


def _friction_compensation_n(pto: IdealPto, v: np.ndarray) -> np.ndarray:
    helped = pto.friction_viscous_n_s_per_m * v + pto.friction_coulomb_n * np.sign(v)
    return np.where(abs(v) > pto.friction_dead_band_m_s, helped, 0.0)


def _by_least_squares(force: np.ndarray, z: np.ndarray, v: np.ndarray) -> Gains:
    motion = np.column_stack([v - v.mean(), z - z.mean()])
    found, _, rank, _ = np.linalg.lstsq(motion, force - force.mean())
    return Gains(*found.tolist()) if rank == 2 else Gains(math.nan, math.nan)


def _by_fft(omega: np.ndarray, force: np.ndarray, velocity: np.ndarray) -> Gains:
    """Z = force / velocity gives c = Re Z and k = −ω Im Z at each harmonic."""
    if len(omega) == 0:
        return Gains(math.nan, math.nan)
    impedance, weights = force / velocity, abs(velocity) ** 2
    return Gains(
        float(np.average(impedance.real, weights=weights)),
        float(np.average(-omega * impedance.imag, weights=weights)),
    )


def _gain_and_lag(omega: np.ndarray, asked: np.ndarray, got: np.ndarray) -> tuple[float, float]:
    """The g and τ of got = g exp(−iωτ) asked."""
    weights = abs(asked) ** 2
    if weights.sum() <= 1e-6 * np.sum(abs(got) ** 2) or not np.all(weights > 0):
        return math.nan, math.nan
    ratio = got / asked
    lag_s = -np.sum(weights * omega * np.angle(ratio)) / np.sum(weights * omega**2)
    return float(np.average(abs(ratio), weights=weights)), float(lag_s)


def _limited_share(record: Columns, start_s: float, span_s: float, pto: IdealPto) -> float:
    inside = (record["time_s"] >= start_s) & (record["time_s"] < start_s + span_s)
    command, speed = record["pto_command_n"][inside], abs(record["velocity_m_s"][inside])
    machine_n = pto.machine_force_n / np.maximum(speed / pto.rated_velocity_m_s, 1.0)
    limited = abs(command) >= (1 - _AT_LIMIT) * np.minimum(pto.max_force_n, machine_n)
    if pto.min_tension_n is not None:
        limited |= command <= (1 + _AT_LIMIT) * pto.min_tension_n
    return float(limited.mean())


def _unsettled(record: Columns, start_s: float, span_s: float, even: Columns) -> float:
    shares = []
    for name in ("heave_m", "velocity_m_s"):
        first, last = np.interp([start_s, start_s + span_s], record["time_s"], record[name])
        shares.append(abs(last - first) / (even[name].std() or math.inf))
    return float(max(shares))
