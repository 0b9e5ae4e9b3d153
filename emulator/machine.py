"""The torque-speed region of an inverter-fed machine."""

from emulator.jit import kernel


@kernel
def torque_limit(torque_nm: float, rated_speed: float, speed: float) -> float:
    """What is left of `torque_nm` at `speed`: all up to rated speed, constant power above it.

    The two speeds are in any one unit.
    """
    if abs(speed) <= rated_speed:
        return torque_nm
    return torque_nm * rated_speed / abs(speed)


@kernel
def clamp(value: float, limit: float) -> float:
    """`value`, kept within ±`limit`."""
    return min(max(value, -limit), limit)
