"""The last word on torque: every command passes the machine's region and a rate limit."""

from emulator.jit import Record, kernel, layout
from emulator.machine import clamp, torque_limit

LIMITER = layout(
    "emulator_max_torque",
    "emulator_rated_speed",
    "pto_max_torque",
    "pto_rated_speed",
    "brake_gain",
    "dump_peak_w",
    emulator_saturated="?",
    pto_saturated="?",
)

#: Braking uses up the dump resistor's remaining heat no faster than this.
HEAT_SPREAD_S = 2.0


@kernel
def send(
    m: Record, g: Record, command: Record, emulator: float, pto: float, speed: float, dt: float
) -> None:
    """Put the nearest permitted torques into `command`."""
    emulator_allowed = clamp(
        emulator, torque_limit(m.emulator_max_torque, m.emulator_rated_speed, speed)
    )
    pto_allowed = clamp(pto, torque_limit(m.pto_max_torque, m.pto_rated_speed, speed))
    m.emulator_saturated, m.pto_saturated = emulator_allowed != emulator, pto_allowed != pto

    step = g.max_torque_rate * dt
    steepest = max(
        abs(emulator_allowed - command.emulator_torque_nm), abs(pto_allowed - command.pto_torque_nm)
    )
    g.rate_limited_s = max(g.rate_limited_s + (dt if steepest > step else -dt / 4), 0.0)
    command.emulator_torque_nm = _towards(command.emulator_torque_nm, emulator_allowed, step)
    command.pto_torque_nm = _towards(command.pto_torque_nm, pto_allowed, step)


@kernel
def _towards(value: float, target: float, step: float) -> float:
    return min(max(target, value - step), value + step)


@kernel
def braking_torque(m: Record, g: Record, speed: float) -> float:
    """The emulator's torque that stops the shaft, within what the dump load can take."""
    spare_w = g.dump_rated_w * (0.9 + max(1 - g.dump_heat, 0.0) * g.dump_time_s / HEAT_SPREAD_S)
    power_w = min(m.dump_peak_w, spare_w)
    return -clamp(m.brake_gain * speed, min(g.emulator_rated, power_w / max(abs(speed), 1e-9)))
