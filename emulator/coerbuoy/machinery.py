"""What acts along the line: springs, friction, the brake and the generator. Up is positive."""

import math

from emulator.coerbuoy.water import GRAVITY_M_S2, displaced_mass
from emulator.jit import Record, kernel
from emulator.machine import clamp

#: Below this speed static friction can catch the buoy, and the generator gives no force.
STANDSTILL_M_S = 0.01
#: Up to this speed a brake that is strong enough to hold the buoy latches it.
LATCHING_M_S = 0.1


@kernel
def body_mass(buoy: Record) -> float:
    return buoy.mass_share * displaced_mass()


@kernel
def weight(buoy: Record) -> float:
    return body_mass(buoy) * GRAVITY_M_S2


@kernel
def spring_and_pretension(buoy: Record, stroke_m: float) -> float:
    """The negative spring pushes away from the centre; the pretension pulls down."""
    turn = math.atan(clamp(stroke_m, buoy.spring_stroke_m) / buoy.spring_length_m)
    return buoy.spring_force_n * turn - (displaced_mass() - body_mass(buoy)) * GRAVITY_M_S2


@kernel
def sliding_friction(buoy: Record, speed: float) -> float:
    """The size of the friction on a buoy that moves."""
    friction_n = buoy.kinetic_friction_n + buoy.friction_damping_n_s_per_m * abs(speed)
    return buoy.sliding_friction_share * friction_n


@kernel
def is_held(buoy: Record, speed: float, net_force_n: float, brake_n: float) -> bool:
    """Whether static friction or the latched brake keeps the buoy still."""
    sticks = abs(speed) < STANDSTILL_M_S and abs(net_force_n) < buoy.static_friction_n
    return sticks or (abs(speed) <= LATCHING_M_S and abs(net_force_n) < abs(brake_n))


@kernel
def slipping_brake(buoy: Record, speed: float, brake_n: float) -> float:
    """The size of the brake's force against motion, whatever the sign of its command."""
    if abs(brake_n * speed) <= buoy.brake_power_w:
        return abs(brake_n)
    return buoy.brake_power_w / abs(speed)


@kernel
def generator(buoy: Record, command_n: float, speed: float) -> tuple[float, float]:
    """The generator's force, and its copper loss in W.

    With E = c_λ v behind X = c_L v and a total resistance R, the force is I² R / v for
    I² = E² / (R² + X²). Of the two R that give a force, the larger draws the smaller current.
    """
    if abs(speed) < STANDSTILL_M_S:
        return 0.0, 0.0
    short_circuit_a = buoy.voltage_v_s_per_m / buoy.reactance_ohm_s_per_m
    peak_n = 0.5 * buoy.voltage_v_s_per_m * short_circuit_a
    limit_n = peak_n
    least_ratio = buoy.copper_resistance_ohm / (buoy.reactance_ohm_s_per_m * abs(speed))
    if command_n * speed < 0 and least_ratio > 1:  # generating, R cannot fall below the copper's
        limit_n *= 2 * least_ratio / (1 + least_ratio**2)
    force_n = clamp(command_n, limit_n)
    load = min(abs(force_n) / peak_n, 1.0)
    current_squared = 0.5 * short_circuit_a**2 * (1 - math.sqrt(1 - load**2))
    return force_n, buoy.copper_resistance_ohm * current_squared


@kernel
def counted_power(buoy: Record, stroke_m: float, power_w: float) -> float:
    """The electrical power that counts towards the score."""
    if abs(stroke_m) <= buoy.stroke_limit_m:
        return power_w
    return buoy.motoring_share_beyond_limit * min(power_w, 0.0)
