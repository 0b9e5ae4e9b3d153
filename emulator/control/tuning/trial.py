"""One PTO setting, tried on the ideal floater with all its nonlinearities."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from emulator.control.tuning.limits import Performance
from emulator.errors import InputError
from emulator.hydro.floater import Floater
from emulator.hydro.ideal import IdealPto, Simulation
from emulator.waves.kinds import Recorded, Regular, Sea

#: Of a regular wave, enough periods to average over a subharmonic too.
_REGULAR_PERIODS = 12
#: In periods of the waves: the ramp, and the least and most time to settle after it.
_RAMP, _SETTLING = 3, (10, 400)
_TIME_CONSTANTS = 10
MOST_WAVES = 20_000


@dataclass(frozen=True)
class Outcome:
    """Taken once the start has died away, but for the peak, which includes it."""

    performance: Performance
    #: Power is multiplied by the efficiency while generating, and divided by it while motoring.
    electrical_power_w: float
    mean_position_m: float
    peak_position_m: float
    #: The share of the time for which the cable or a force limit overrules the law.
    limited_share: float


class Trials:
    """Tries settings on the very same waves: by default one whole repeat, or the whole record."""

    def __init__(
        self,
        floater: Floater,
        pto: IdealPto,
        sea: Sea,
        period_s: float,
        *,
        efficiency: float = 1.0,
        duration_s: float | None = None,
        simulation: Callable[..., Simulation] = Simulation,
    ) -> None:
        if not 0.01 <= efficiency <= 1:
            raise InputError(f"the efficiency is {efficiency:g}; give a fraction, such as 0.85")
        if duration_s is not None and not period_s <= duration_s <= MOST_WAVES * period_s:
            raise InputError(
                f"the duration is {duration_s:g} s; give one from {period_s:.3g} to "
                f"{MOST_WAVES * period_s:.0f} s, which is 1 to {MOST_WAVES} waves"
            )
        self.floater, self.pto, self.efficiency = floater, replace(pto, mass_kg=0.0), efficiency
        self._period_s, self._simulation = period_s, simulation
        self._refinement = 8 if isinstance(sea, Regular) else 1
        if duration_s is None and isinstance(sea, Recorded):
            duration_s = min(sea.length_s, MOST_WAVES * period_s)
        self.excitation = floater.excitation(sea, duration_s or period_s)
        if isinstance(sea, Regular):
            periods = round(duration_s / sea.period_s) if duration_s else _REGULAR_PERIODS
            duration_s = max(periods, 1) * sea.period_s
        self.duration_s = duration_s or min(self.excitation.length_s, MOST_WAVES * period_s)

    def _window_s(self, damping: float, stiffness: float) -> tuple[float, float, float]:
        """The ramp's length, and the start and end of the averaging."""
        ramp_s = _RAMP * self._period_s
        if not self.excitation.periodic:
            ramp_s = min(ramp_s, self.duration_s / 4)
            return ramp_s, ramp_s, self.duration_s
        floater = self.floater
        mass = floater.total_mass_kg + self.pto.drivetrain_mass_kg
        radiation = float(floater.impedance(math.tau / self._period_s).real)
        poles = np.roots([mass, damping + radiation, floater.stiffness_n_per_m + stiffness])
        periods = _TIME_CONSTANTS / max(-poles.real.max() * self._period_s, 1e-9)
        start_s = ramp_s + float(np.clip(periods, *_SETTLING)) * self._period_s
        return ramp_s, start_s, start_s + self.duration_s

    def run(self, damping: float, stiffness: float) -> Outcome:
        """A setting with which the floater runs away raises `InputError`."""
        pto = replace(self.pto, damping_n_s_per_m=damping, stiffness_n_per_m=stiffness)
        ramp_s, start_s, end_s = self._window_s(damping, stiffness)
        simulation = self._simulation(
            self.floater,
            self.excitation,
            pto,
            end_s + self._period_s * self.excitation.periodic,
            ramp_s,
            refinement=self._refinement,
        )
        half_s, peak_m, sums = simulation.step_s / 2, 0.0, np.zeros(9)
        for chunk in simulation.chunks():
            time_s, z, v = chunk["time_s"], chunk["heave_m"], chunk["velocity_m_s"]
            force = chunk["pto_command_n"]
            power = force * v
            electrical = np.minimum(power * self.efficiency, power / self.efficiency)
            # The window's ends need not fall on samples.
            weights = np.minimum(time_s + half_s, end_s) - np.maximum(time_s - half_s, start_s)
            limited = _at_a_limit(pto, force, v)
            rows = (z, v, force, z * z, v * v, force * force, power, electrical, limited)
            sums += np.array(rows) @ np.maximum(weights, 0.0)
            peak_m = max(peak_m, float(np.abs(z).max()))
        means = sums / (end_s - start_s)
        deviations = np.sqrt(np.maximum(means[3:6] - means[:3] ** 2, 0.0)).tolist()
        power_w, electrical_w, limited_share = means[6:].tolist()
        performance = Performance(power_w, *deviations)
        return Outcome(performance, electrical_w, float(means[0]), peak_m, limited_share)


def _at_a_limit(pto: IdealPto, force_n: np.ndarray, velocity_m_s: np.ndarray) -> np.ndarray:
    weakening = np.maximum(np.abs(velocity_m_s) / pto.rated_velocity_m_s, 1.0)
    most_n = np.minimum(pto.max_force_n, pto.machine_force_n / weakening)
    least_n = -math.inf if pto.min_tension_n is None else pto.min_tension_n
    return (np.abs(force_n) >= most_n * (1 - 1e-9)) | (force_n <= least_n * (1 + 1e-9))
