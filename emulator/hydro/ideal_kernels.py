"""The ideal floater's equation of motion, and its compiled integrators. All at full scale.

The state is heave, velocity, then the radiation model's states. Where the device is linear, a
step is one product with the exact transition matrix. Elsewhere it is classical Runge-Kutta, with
the step halved again and again around each instant at which a force law changes.
"""

from enum import IntEnum

import numpy as np

from emulator.hydro.radiation import MOST_POLES
from emulator.jit import Record, Struct, kernel, layout
from emulator.machine import torque_limit
from emulator.waves.excitation import interpolate, smooth_step

#: Heave, velocity, the radiation model's states, and room for the exact step's three forces.
_ROOM = 2 + MOST_POLES + 3


class Regime(IntEnum):
    """Which force laws apply, as bits. The motion is smooth for as long as they stay the same."""

    FREE = 0
    LIMITED = 1
    END_STOP = 2
    AT_UPPER_LIMIT = 4
    RISING_PAST_DEAD_BAND = 8
    FALLING_PAST_DEAD_BAND = 16


class Output(IntEnum):
    """The rows of a simulation's result, named as channels."""

    time_s = 0
    elevation_m = 1
    heave_m = 2
    velocity_m_s = 3
    excitation_force_n = 4
    restoring_force_n = 5
    radiation_force_n = 6
    pto_force_n = 7
    acceleration_m_s2 = 8
    pto_command_n = 9


_VECTOR = ("f8", _ROOM)

MODEL = layout(
    # The floater. Its mass includes the added mass at infinite frequency and the drive train.
    "mass",
    "stiffness",
    "drag",
    "end_stop",
    "end_stop_stiffness",
    "end_stop_damping",
    # The PTO.
    "drivetrain_mass",
    "pretension",
    "pto_damping",
    "pto_stiffness",
    "pto_mass",
    "friction_coulomb",
    "friction_viscous",
    "dead_band",
    "min_tension",
    "max_force",
    "machine_force",
    "rated_velocity",
    "held_force",
    # The present step: an outside force and the ramp, at its start, middle and end.
    force=("f8", 3),
    ramp=("f8", 3),
    # Radiation: x[i]' = decay x[i] + coupling x[partner] + inlet v, and F = -Σ outlet x.
    decay=_VECTOR,
    coupling=_VECTOR,
    partner=("u8", _ROOM),
    inlet=_VECTOR,
    outlet=_VECTOR,
    size="i8",
    state=_VECTOR,
    # Runge-Kutta: how often to halve a step, by the two lowest bits of the regime and at a change.
    halvings=("i8", 4),
    most_halvings="i8",
    stage=_VECTOR,
    slope=_VECTOR,
    trial=_VECTOR,
    # The exact step, while the regime is FREE: x <- [x, the three forces] @ transition.
    linear="?",
    transition=("f8", (_ROOM, _ROOM)),
)


@kernel
def balance(m: Record, z: float, v: float, force: float, ramp: float) -> tuple[float, float, int]:
    """Acceleration, PTO command and regime, under `force` from the waves and radiation."""
    regime = Regime.FREE.value
    force -= m.stiffness * z + m.drag * v * abs(v)
    if abs(z) > m.end_stop:
        outward = 1.0 if z > 0 else -1.0
        push = m.end_stop_stiffness * (abs(z) - m.end_stop) + m.end_stop_damping * outward * v
        if push > 0:
            force -= outward * push
            regime |= Regime.END_STOP.value

    command = m.held_force + ramp * m.pretension + m.pto_damping * v + m.pto_stiffness * z
    if abs(v) > m.dead_band:
        command -= m.friction_viscous * v + np.sign(v) * m.friction_coulomb
        regime |= (
            Regime.RISING_PAST_DEAD_BAND.value if v > 0 else Regime.FALLING_PAST_DEAD_BAND.value
        )
    # The command depends on the acceleration that it causes. That loop is monotonic while the
    # total mass is positive, so limiting its unlimited solution gives its limited one.
    command += m.pto_mass * (force - command) / (m.mass + m.pto_mass)
    limit = min(m.max_force, torque_limit(m.machine_force, m.rated_velocity, v))
    least = max(ramp * m.min_tension, -limit) if m.min_tension >= 0 else -limit
    if max(command, least) > limit:
        command = limit
        regime |= Regime.LIMITED.value | Regime.AT_UPPER_LIMIT.value
    elif command < least:
        command = least
        regime |= Regime.LIMITED.value
    return (force - command) / m.mass, command, regime


@kernel
def radiation_force(m: Record, x: np.ndarray) -> float:
    force = 0.0
    for i in range(2, m.size):
        force -= m.outlet[i] * x[i]
    return force


@kernel
def _series_at(values: np.ndarray, periodic: bool, position: float) -> float:
    """`interpolate`, spared its slow integer divisions everywhere but at the seam."""
    return interpolate(values, periodic and not 1 <= position < len(values) - 2, position)


@kernel
def _parabola(points: np.ndarray, u: float) -> float:
    """Through three values at u = 0, ½ and 1."""
    start, middle, end = points[0], points[1], points[2]
    return start + u * (4 * middle - 3 * start - end + 2 * u * (start - 2 * middle + end))


@kernel
def _runge_kutta(m: Record, step_s: float, start: float, share: float) -> tuple[int, bool]:
    """Into `trial`, the state after a share of the step. Gives the first regime, and if it held."""
    x, stage, slope, trial = m.state, m.stage, m.slope, m.trial
    h = share * step_s
    for i in range(m.size):
        stage[i] = trial[i] = x[i]
    first, steady = -1, True
    for at, weight, following in (
        (0.0, 1.0, 0.5),
        (0.5, 2.0, 0.5),
        (0.5, 2.0, 1.0),
        (1.0, 1.0, 0.0),
    ):
        u = start + at * share
        z, v = stage[0], stage[1]
        force = _parabola(m.force, u) + radiation_force(m, stage)
        acceleration, _, regime = balance(m, z, v, force, _parabola(m.ramp, u))
        first = regime if first < 0 else first
        steady &= regime == first
        slope[0], slope[1] = v, acceleration
        for i in range(2, m.size):
            slope[i] = m.decay[i] * stage[i] + m.coupling[i] * stage[m.partner[i]] + m.inlet[i] * v
        for i in range(m.size):
            trial[i] += h / 6 * weight * slope[i]
            stage[i] = x[i] + h * following * slope[i]
    return first, steady


@kernel
def _nonlinear_step(m: Record, step_s: float, extra_halvings: int) -> None:
    """Advance by one step, in parts that halve until the regime holds through each."""
    finest = m.most_halvings + extra_halvings
    ticks = 1 << finest
    done, halvings = 0, extra_halvings
    while done < ticks:
        part = ticks >> halvings
        regime, steady = _runge_kutta(m, step_s, done / ticks, part / ticks)
        needed = m.halvings[regime & 3] + extra_halvings
        if halvings < needed or (not steady and halvings < finest):
            halvings = max(halvings + 1, needed)
            continue
        for i in range(m.size):
            m.state[i] = m.trial[i]
        done += part
        if halvings > needed and done % (2 * part) == 0:
            halvings -= 1


@kernel
def _exact_step(m: Record, before: float, midway: float, after: float) -> None:
    """Into `trial`, the linear device's state after a step under these forces."""
    size = m.size
    x, trial = m.state, m.trial
    x[size], x[size + 1], x[size + 2] = before, midway, after
    # Four rows at a time, whose sums do not wait for one another.
    for block in range((m.size + 3) // 4):
        i = 4 * block
        a = b = c = d = 0.0
        for j in range(m.size + 3):
            column = m.transition[j]
            a += column[i] * x[j]
            b += column[i + 1] * x[j]
            c += column[i + 2] * x[j]
            d += column[i + 3] * x[j]
        trial[i], trial[i + 1], trial[i + 2], trial[i + 3] = a, b, c, d


@kernel
def simulate_steps(
    model: Struct,
    force_n: np.ndarray,
    elevation_m: np.ndarray,
    periodic: bool,
    series_dt_s: float,
    ramp_s: float,
    step_s: float,
    stride: int,
    first_step: int,
    hold: bool,
    out: np.ndarray,
) -> None:
    """Fill each column of `out` with a sample, `stride` steps apart, from `first_step` on.

    With `hold`, the first column is the present state; otherwise it is one stride on.
    """
    m = model[0]
    x, trial, size = m.state, m.trial, m.size
    per_step = step_s / series_dt_s
    step = first_step
    period = len(force_n) if periodic else np.inf
    position = step * per_step % period
    wrapped = step * per_step - position
    ramp = smooth_step(step * step_s / ramp_s) if ramp_s > 0 else 1.0
    waves = ramp * _series_at(force_n, periodic, position)
    radiation = radiation_force(m, x)
    acceleration, command, regime = balance(m, x[0], x[1], waves + radiation, ramp)
    for column in range(out.shape[1]):
        for _ in range(0 if hold and column == 0 else stride):
            ramp_before, waves_before, ramp_midway = ramp, waves, 1.0
            if ramp < 1:
                ramp_midway = smooth_step((step + 0.5) * step_s / ramp_s)
                ramp = smooth_step((step + 1) * step_s / ramp_s)
            waves_midway = ramp_midway * _series_at(force_n, periodic, position + 0.5 * per_step)
            step += 1
            if step * per_step - wrapped >= period:
                wrapped += period
            position = step * per_step - wrapped
            waves = ramp * _series_at(force_n, periodic, position)

            if m.linear and regime == Regime.FREE.value:
                before = waves_before - ramp_before * m.pretension - m.held_force
                midway = waves_midway - ramp_midway * m.pretension - m.held_force
                after = waves - ramp * m.pretension - m.held_force
                _exact_step(m, before, midway, after)
                radiation = radiation_force(m, trial)
                acceleration, command, regime = balance(
                    m, trial[0], trial[1], waves + radiation, ramp
                )
                if regime == Regime.FREE.value:
                    for i in range(size):
                        x[i] = trial[i]
                    continue

            m.force[0], m.force[1], m.force[2] = waves_before, waves_midway, waves
            m.ramp[0], m.ramp[1], m.ramp[2] = ramp_before, ramp_midway, ramp
            _nonlinear_step(m, step_s, 0)
            radiation = radiation_force(m, x)
            acceleration, command, regime = balance(m, x[0], x[1], waves + radiation, ramp)

        elevation = ramp * _series_at(elevation_m, periodic, position)
        out[Output.time_s.value, column] = step * step_s
        out[Output.elevation_m.value, column] = elevation
        out[Output.heave_m.value, column] = x[0]
        out[Output.velocity_m_s.value, column] = x[1]
        out[Output.excitation_force_n.value, column] = waves
        out[Output.restoring_force_n.value, column] = -m.stiffness * x[0]
        out[Output.radiation_force_n.value, column] = radiation
        out[Output.pto_force_n.value, column] = command + m.drivetrain_mass * acceleration
        out[Output.acceleration_m_s2.value, column] = acceleration
        out[Output.pto_command_n.value, column] = command


@kernel
def drive_steps(
    model: Struct, time_s: np.ndarray, force_n: np.ndarray, longest_s: float, velocity: np.ndarray
) -> None:
    """Follow a force that is straight between its samples. The state is that of the first."""
    m = model[0]
    velocity[0] = m.state[1]
    for i in range(1, len(time_s)):
        step_s = time_s[i] - time_s[i - 1]
        m.force[0], m.force[2] = force_n[i - 1], force_n[i]
        m.force[1] = 0.5 * (force_n[i - 1] + force_n[i])
        halvings = 0
        while step_s > longest_s * (1 << halvings):
            halvings += 1
        _nonlinear_step(m, step_s, halvings)
        velocity[i] = m.state[1]


# Each of these costs as much as the arithmetic: a call, and numba's atomic reference counts (_nrt),
# which kernels that allocate nothing can do without. With no GIL, sweeps can run in threads.
for _part in (balance, radiation_force, _series_at, _parabola, _exact_step):
    _part.targetoptions.update(forceinline=True, _nrt=False)  # type: ignore[union-attr]
for _entry in (simulate_steps, drive_steps):
    _entry.targetoptions.update(nogil=True, _nrt=False)  # type: ignore[union-attr]
