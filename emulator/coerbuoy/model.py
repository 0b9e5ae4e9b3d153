"""The buoy on its line, in heave and surge, under a controller that answers ten times a second."""

import cmath
import math
from collections.abc import Callable
from functools import cached_property
from typing import TypeAlias

import numpy as np

from emulator.coerbuoy.hydro_tables import HydroTables
from emulator.coerbuoy.machinery import (
    body_mass,
    counted_power,
    generator,
    is_held,
    sliding_friction,
    slipping_brake,
    spring_and_pretension,
    weight,
)
from emulator.coerbuoy.protocol import HISTORY_S, PERIOD_S, Answer, Status
from emulator.coerbuoy.seas import Waves
from emulator.coerbuoy.setups import Buoy
from emulator.coerbuoy.water import (
    GRAVITY_M_S2,
    SUBMERGENCES_M,
    added_mass,
    buoyancy,
    displaced_mass,
    heave_drag,
    radiation,
    slamming,
    surge_drag,
)
from emulator.jit import Record, Struct, kernel, layout, struct
from emulator.machine import clamp

DEFAULT_STEPS_PER_PERIOD = 10
_ANGLE_STOP_RAD = 1.5

#: The state at `time_s`. Forces and power are those of the step just ended, positive upward.
TRACE = layout(
    "time_s",
    "stroke_m",
    "speed_m_s",
    "angle_rad",
    "angular_speed_rad_s",
    "excitation_force_n",
    "net_force_n",
    "generator_force_n",
    "power_w",
    "energy_j",
)
_COMPONENT = layout("omega", "amplitude_m", "phase_rad", now="c16")
_RUN = layout(
    "step_s",
    "memory_s",
    "acceleration",
    "angular_acceleration",
    surge_added_mass_kg=("f8", len(SUBMERGENCES_M)),
    heave_added_mass_kg=("f8", len(SUBMERGENCES_M)),
    easy="?",
)


@kernel
def _elevation(components: np.ndarray, time_s: float, surge_m: float) -> float:
    """The elevation at the buoy. Each component is left holding its own complex share."""
    total = 0.0
    for this in components:
        phase = this.omega * time_s + this.phase_rad + this.omega**2 / GRAVITY_M_S2 * surge_m
        this.now = cmath.rect(this.amplitude_m, phase)
        total += this.now.real
    return total


@kernel
def _excitation(bins: np.ndarray, components: np.ndarray) -> float:
    """The original does not conjugate its exp(−iωt) coefficients, so heave lags, not leads."""
    total = 0.0
    for n in range(len(bins)):
        total += (bins[n].coefficient * components[n].now).real
    return total


@kernel
def _next_speed(speed: float, push: float, resistance: float) -> float:
    """Add the speed `push`, less `resistance`, which can stop the buoy but never drive it."""
    return math.copysign(max(abs(speed + push) - resistance, 0.0), speed + push)


@kernel
def _step(
    buoy: Record,
    run: Record,
    components: np.ndarray,
    surge_bins: np.ndarray,
    heave_bins: np.ndarray,
    old: Record,
    new: Record,
    command_n: float,
    brake_n: float,
) -> None:
    """One step of the midpoint rule, with the last accelerations as its predictor."""
    h = run.step_s
    t = old.time_s + h / 2
    s, v = old.stroke_m + h / 2 * old.speed_m_s, old.speed_m_s + h / 2 * run.acceleration
    angle = old.angle_rad + h / 2 * old.angular_speed_rad_s
    w = old.angular_speed_rad_s + h / 2 * run.angular_acceleration
    sin, cos, length = math.sin(angle), math.cos(angle), buoy.line_length_m + s
    x, z = length * sin, length * cos - buoy.line_length_m
    vx, vz = v * sin + length * w * cos, v * cos - length * w * sin
    elevation = _elevation(components, t, x)
    d = elevation - z

    fx = radiation(surge_bins, run.memory_s, t, h, d, vx) + surge_drag(buoy, x, vx)
    fx -= _excitation(surge_bins, components)
    fz = radiation(heave_bins, run.memory_s, t, h, d, vz) + heave_drag(buoy, z, vz)
    new.excitation_force_n = _excitation(heave_bins, components)
    fz += new.excitation_force_n + slamming(run.heave_added_mass_kg, d, vz)
    fz += buoyancy(d, elevation) - weight(buoy)
    a11, a33 = added_mass(run.surge_added_mass_kg, d), added_mass(run.heave_added_mass_kg, d)

    generator_n, copper_loss_w = generator(buoy, command_n, v)
    net = fx * sin + fz * cos + spring_and_pretension(buoy, s) + generator_n
    mass = body_mass(buoy) + abs(a11 * sin + a33 * cos)
    resistance = sliding_friction(buoy, v) + slipping_brake(buoy, v, brake_n)
    new.speed_m_s = _next_speed(old.speed_m_s, h * net / mass, h * resistance / mass)
    run.acceleration = (new.speed_m_s - old.speed_m_s) / h
    new.net_force_n = net - np.sign(v) * resistance
    if is_held(buoy, old.speed_m_s, net, brake_n):
        new.speed_m_s = run.acceleration = generator_n = copper_loss_w = 0.0
        new.net_force_n = net
    new.stroke_m = clamp(s + h / 2 * new.speed_m_s, buoy.end_stop_m)
    if abs(new.stroke_m) == buoy.end_stop_m and new.speed_m_s * new.stroke_m > 0:
        new.speed_m_s = run.acceleration = 0.0

    if not run.easy:
        inertia = (displaced_mass() + abs(a11 * cos - a33 * sin)) * length
        restoring = buoy.pitch_spring_per_s2 * angle + buoy.pitch_damping_per_s * w
        run.angular_acceleration = (fx * cos - fz * sin) / inertia - restoring
        new.angular_speed_rad_s = old.angular_speed_rad_s + h * run.angular_acceleration
        new.angle_rad = clamp(angle + h / 2 * new.angular_speed_rad_s, _ANGLE_STOP_RAD)

    mechanical_w = -generator_n * (new.stroke_m - old.stroke_m) / h
    new.generator_force_n = generator_n
    new.power_w = counted_power(buoy, s, mechanical_w - copper_loss_w)
    new.energy_j = old.energy_j + h * new.power_w


@kernel
def _advance(
    buoy: Struct,
    run: Struct,
    components: np.ndarray,
    surge_bins: np.ndarray,
    heave_bins: np.ndarray,
    rows: np.ndarray,
    time_s: np.ndarray,
    force_n: np.ndarray,
    brake_n: np.ndarray,
) -> None:
    """Fill `rows` from the first, under one answer."""
    for k in range(len(rows) - 1):
        old, new = rows[k], rows[k + 1]
        i = np.argmin(np.abs(time_s - 0.5 * (old.time_s + new.time_s)))
        _step(buoy[0], run[0], components, surge_bins, heave_bins, old, new, force_n[i], brake_n[i])


#: Called with the simulation every 0.1 s, from t = 0.1 s.
Controller: TypeAlias = Callable[["Simulation"], Answer]


class Simulation:
    """One run through one wave record. In easy mode the buoy only heaves, and the wave is shown."""

    def __init__(
        self,
        buoy: Buoy,
        tables: HydroTables,
        waves: Waves,
        *,
        easy: bool = False,
        steps_per_period: int = DEFAULT_STEPS_PER_PERIOD,
        initial_stroke_m: float = 0.0,
    ) -> None:
        self.waves, self.easy = waves, easy
        self._steps, self._row = steps_per_period, 0
        step_s = PERIOD_S / steps_per_period
        # The original's output ends one whole period before the record does.
        periods = math.floor(waves.record_s / PERIOD_S) - 1
        self._trace = np.zeros(periods * steps_per_period + 1, TRACE)
        self._trace["time_s"] = np.arange(len(self._trace)) * PERIOD_S / steps_per_period
        self._trace["stroke_m"][0] = initial_stroke_m
        components = np.zeros(len(waves.omega_rad_s), _COMPONENT)
        components["omega"] = waves.omega_rad_s
        components["amplitude_m"], components["phase_rad"] = waves.amplitude_m, waves.phase_rad
        run = struct(
            _RUN,
            step_s=step_s,
            memory_s=waves.record_s / 8,
            easy=easy,
            surge_added_mass_kg=tables.surge.short_wave_added_mass_kg,
            heave_added_mass_kg=tables.heave.short_wave_added_mass_kg,
        )
        surge, heave = (axis.bins(waves.omega_rad_s) for axis in (tables.surge, tables.heave))
        self._arrays = (buoy.to_struct(), run, components, surge, heave)

    @property
    def now(self) -> np.void:
        """The latest row of the trace."""
        return self._trace[self._row]

    def status(self) -> Status:
        """What the protocol shows a controller now."""
        first = max(self._row - math.ceil(HISTORY_S / PERIOD_S) * self._steps, 0)
        past = self._trace[first : self._row + 1]
        shown = ("stroke_m", "speed_m_s", "angle_rad", "angular_speed_rad_s", "net_force_n")
        elevation = self._elevation if self.easy else None
        return Status.from_history(past["time_s"], elevation, **{n: past[n] for n in shown})

    @cached_property
    def _elevation(self) -> Callable[[np.ndarray], np.ndarray]:
        """The wave, summed once, on a grid that holds every time that a status can show."""
        grid_s = np.arange(-HISTORY_S, self.waves.record_s + HISTORY_S, PERIOD_S / 2)
        elevation_m = self.waves.elevation(grid_s)
        return lambda time_s: np.interp(time_s, grid_s, elevation_m)

    def run(self, controller: Controller) -> np.ndarray:
        """Run to the end of the record, and give a `TRACE` row for every step."""
        while self._row < len(self._trace) - 1:
            answer = controller(self) if self._row else Answer.holding(0.0)
            rows = self._trace[self._row : self._row + self._steps + 1]
            _advance(*self._arrays, rows, answer.time_s, answer.force_n, answer.brake_n)
            self._row += self._steps
        return self._trace
