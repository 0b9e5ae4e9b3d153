"""The ideal floater: the device with no bench, at full scale. It is what a bench is judged by."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from emulator.errors import InputError
from emulator.hydro.floater import Floater
from emulator.hydro.ideal_kernels import Output, drive_steps, simulate_steps
from emulator.hydro.ideal_model import (
    build_model,
    longest_step_s,
    natural_frequency,
    set_exact_step,
    set_step,
)
from emulator.hydro.ideal_pto import IdealPto
from emulator.waves.excitation import Excitation

__all__ = ["DrivenFloater", "IdealPto", "PtoLaw", "Simulation", "simulate_floater"]

#: Given one sample by channel name, the PTO command in N to hold until the next sample.
PtoLaw: TypeAlias = Callable[[Mapping[str, float]], float]

#: Radians of the body's oscillation per step: a sampled peak is then within 0.5 % of the true one.
_STEP_PHASE = 0.2
_MOST_STEPS = 10**9
_MOST_SAMPLES_IN_MEMORY = 2 * 10**7
_CHANNELS = tuple(row.name for row in Output)


def _round_down(value: float) -> float:
    """To 1, 2, 2.5 or 5 times a power of ten, so that whole seconds fall on samples."""
    decade = 10.0 ** math.floor(math.log10(value))
    return decade * max(f for f in (1, 2, 2.5, 5, 10) if f * decade <= value * (1 + 1e-9))


class Simulation:
    """One run of the ideal floater, produced a chunk at a time. See `simulate_floater`."""

    def __init__(
        self,
        floater: Floater,
        excitation: Excitation,
        pto: IdealPto,
        duration_s: float,
        ramp_s: float,
        initial_heave_m: float = 0.0,
        *,
        step_s: float | None = None,
        refinement: float = 1.0,
        law: PtoLaw | None = None,
    ) -> None:
        if not abs(initial_heave_m) < 1e6:
            raise InputError(f"the initial heave is {initial_heave_m:g}; give one in metres")
        if law is not None:
            pto = replace(
                pto,
                pretension_n=0.0,
                damping_n_s_per_m=0.0,
                stiffness_n_per_m=0.0,
                mass_kg=0.0,
                friction_coulomb_n=0.0,
                friction_viscous_n_s_per_m=0.0,
            )
        self._model = build_model(floater, pto)
        self._model["state"][0, 0] = initial_heave_m
        self._excitation, self._ramp_s, self._law = excitation, float(ramp_s), law

        # A step reads the series at its middle too, so two of the series' own steps miss nothing.
        swing_s = _STEP_PHASE / max(natural_frequency(self._model), 1e-3)
        longest_s = min(swing_s, 2 * excitation.dt_s)
        #: The time between samples.
        self.step_s = step_s or _round_down(min(swing_s / refinement, longest_s, duration_s / 10))
        self.samples = math.floor(duration_s / self.step_s + 1e-6) + 1
        self._stride = math.ceil(self.step_s / longest_s - 1e-6)
        self._inner_s = self.step_s / self._stride
        if self.samples * self._stride > _MOST_STEPS:
            raise InputError(
                f"{duration_s:g} s in steps of {self._inner_s:.2g} s is over the limit of "
                f"{_MOST_STEPS:.0e} steps; shorten the duration, or check masses and stiffnesses"
            )
        largest_n = 0.0
        if floater.drag_n_s2_per_m2:
            largest_n = abs(excitation.force_n).max() + abs(pto.pretension_n)
            largest_n += floater.stiffness_n_per_m * abs(initial_heave_m)
        set_step(self._model, self._inner_s, largest_n)
        set_exact_step(self._model, self._inner_s)
        self._done = 0

    def chunks(self, samples: int = 2**17) -> Iterator[dict[str, np.ndarray]]:
        """The rest of the run, at most `samples` at a time."""
        while self._done < self.samples:
            count = min(samples, self.samples - self._done)
            if self._law is None:
                out = self._advance(count, hold=self._done == 0)
                self._done += count
            else:
                out = np.hstack([self._ask(self._law) for _ in range(count)])
            if not np.isfinite(out[:, -1]).all():
                time_s = out[Output.time_s, np.isfinite(out).all(axis=0).argmin()]
                raise InputError(
                    f"the floater ran away {time_s:g} s into {self._excitation.name}: it is "
                    "unstable with this PTO; add damping, or lower the other gains"
                )
            yield dict(zip(_CHANNELS, out, strict=True))

    def _advance(self, count: int, *, hold: bool) -> np.ndarray:
        series = self._excitation
        out = np.empty((len(_CHANNELS), count))
        simulate_steps(
            self._model,
            series.force_n,
            series.elevation_m,
            bool(series.periodic),
            float(series.dt_s),
            self._ramp_s,
            self._inner_s,
            self._stride,
            max(self._done - 1, 0) * self._stride,
            hold,
            out,
        )
        return out

    def _ask(self, law: PtoLaw) -> np.ndarray:
        """The next sample, whose force is the mean of those held before and after it.

        Either one alone is half a step out of phase with the velocity, and biases the power.
        """
        before = self._advance(1, hold=self._done == 0)
        self._done += 1
        command_n = float(law(dict(zip(_CHANNELS, before[:, 0].tolist(), strict=True))))
        if not math.isfinite(command_n):
            raise InputError(
                f"the PTO law gave {command_n} at {before[Output.time_s, 0]:g} s; "
                "it must give a finite force"
            )
        self._model["held_force"] = command_n
        return 0.5 * (before + self._advance(1, hold=True))


def simulate_floater(
    floater: Floater,
    excitation: Excitation,
    pto: IdealPto,
    duration_s: float,
    ramp_s: float,
    initial_heave_m: float = 0.0,
    *,
    step_s: float | None = None,
    law: PtoLaw | None = None,
) -> dict[str, np.ndarray]:
    """Simulate from rest, and give evenly sampled arrays by name. Other threads may run meanwhile.

    The names are `time_s`, `elevation_m`, `heave_m`, `velocity_m_s`, `excitation_force_n`,
    `restoring_force_n`, `radiation_force_n`, `pto_force_n`, `acceleration_m_s2` and
    `pto_command_n`. `step_s` is the time between samples and has no bearing on accuracy; by
    default there are 30 or more to a natural period.

    `law` replaces the PTO's pretension, gains and friction compensation, and is asked once per
    sample. The PTO's limits still apply. An unstable setting raises `InputError`.
    """
    simulation = Simulation(
        floater, excitation, pto, duration_s, ramp_s, initial_heave_m, step_s=step_s, law=law
    )
    if simulation.samples > _MOST_SAMPLES_IN_MEMORY:
        raise InputError(
            f"{duration_s:g} s is {simulation.samples} samples, over the limit of "
            f"{_MOST_SAMPLES_IN_MEMORY} held in memory; shorten the duration"
        )
    return next(simulation.chunks(simulation.samples))


class DrivenFloater:
    """The floater alone, with no drive train, following a recorded force. It starts at rest."""

    def __init__(self, floater: Floater) -> None:
        self._model = build_model(floater, IdealPto())
        self._longest_s = longest_step_s(self._model)
        # No sea pushes harder than ten times the floater's weight.
        set_step(self._model, self._longest_s, 100 * floater.total_mass_kg)
        self.restart()

    @property
    def heave_m(self) -> float:
        """At the latest sample."""
        return float(self._model["state"][0, 0])

    def restart(self, heave_m: float = 0.0, velocity_m_s: float = 0.0) -> None:
        """Be in this state, with no radiated waves, at the next sample."""
        self._model["state"] = 0.0
        self._model["state"][0, :2] = heave_m, velocity_m_s
        self._last_time_s = self._last_force_n = np.empty(0)

    def advance(
        self, time_s: np.ndarray, external_force_n: np.ndarray, elevation_m: object = None
    ) -> np.ndarray:
        """The velocity at each time, under excitation minus PTO force, straight between samples.

        Steps may be uneven, and the result does not depend on how a record is cut into calls.
        Only a nonlinear device has a use for the elevation.
        """
        if len(time_s) == 0:
            return np.empty(0)
        times = np.concatenate([self._last_time_s, time_s])
        forces = np.concatenate([self._last_force_n, external_force_n])
        steps = np.diff(times)
        if len(forces) != len(times) or not np.isfinite(forces).all():
            raise ValueError("there must be one finite force for each time")
        if not np.all((steps >= 0) & (steps < 1e6 * self._longest_s)):
            raise ValueError("time must not run backwards or leap; call restart at a gap")
        velocity = np.empty(len(times))
        drive_steps(self._model, times, forces, self._longest_s, velocity)
        self._last_time_s, self._last_force_n = times[-1:].copy(), forces[-1:].copy()
        return velocity[-len(time_s) :]
