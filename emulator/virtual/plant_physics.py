"""The physics of the virtual rig: two drives, two inertias on an elastic shaft, and the DC bus.

The shaft is stepped by the implicit midpoint rule, which is stable at any stiffness and neither
makes nor loses energy. Friction is true Coulomb friction: a side sticks until it is broken loose.
"""

import math

import numpy as np

from emulator.jit import Record, Struct, kernel, layout
from emulator.machine import clamp, torque_limit
from emulator.waves.excitation import smooth_step

#: One machine with its drive and flywheel. The PTO's torques are positive against rising.
SIDE = layout(
    "inertia",
    "coulomb",
    "viscous",
    "gain",
    "lag_s",
    "rated_torque",
    "max_torque",
    "rated_speed",
    "rated_loss_w",
    "thermal_time_s",
    "command_nm",  # input
    "torque_nm",
    "speed_rad_s",
    "power_w",  # electrical, drawn from the bus; mean over the last advance
    "heat",  # 1 is the steady rise at rated load
    enabled="?",  # input
)

PLANT = layout(
    # The shaft and its sensors
    "stiffness",
    "damping",
    "angle_rad",
    "twist_rad",
    "shaft_torque_nm",  # mean over the last advance
    "counts_per_rad",
    "transducer_gain",
    "transducer_offset",
    "transducer_noise",
    "noise_rate_hz",
    "transducer_filter_s",
    "filtered_torque",
    "filtered_noise",
    "transducer_nm",
    "peak_speed_rad_s",
    # The DC bus. Its levels are held as the capacitor's energy.
    "capacitance",
    "dump_resistance",
    "dump_rated_w",
    "dump_time_s",
    "nominal_j",
    "chopper_on_j",
    "chopper_off_j",
    "drive_trip_high_j",
    "drive_trip_low_j",
    "bus_j",
    "dc_voltage_v",
    "dump_current_a",  # mean over the last advance
    "dump_heat",
    # Energy since the start
    "grid_j",
    "dumped_j",
    "machine_loss_j",
    "friction_j",
    # The PTO's own controller, where the rig file leaves the PTO to one
    "plc_pretension",
    "plc_damping",
    "plc_stiffness",
    "plc_least_torque",
    "plc_ramp_s",
    "plc_time_s",
    encoder_start="i8",
    encoder_counts="i8",
    random="u8",
    chopping="?",
    has_plc="?",
    run_permit="?",  # input
    drives_tripped="?",  # by their own voltage protection; cleared by a reset
    # Faults, set from outside
    coupling_broken="?",
    dump_open="?",
    supply_lost="?",
    encoder_frozen="?",
    transducer_frozen="?",
    emergency_stop="?",  # also removes torque, as the hard-wired circuit would
)

ENCODER_MODULUS = 2**32
LONGEST_STEP_S = 1e-4


@kernel
def advance(plant: Struct, sides: Struct, duration_s: float) -> None:
    """Move the rig on by `duration_s`, under the commands that it holds."""
    if duration_s <= 0.0:
        return
    p, emulator, pto = plant[0], sides[0], sides[1]
    if p.has_plc:
        _run_plc(p, pto, duration_s)
    steps = math.ceil(duration_s / LONGEST_STEP_S * (1 - 1e-6))
    h = duration_s / steps
    live = not (p.drives_tripped or p.emergency_stop)
    emulator_target, pto_target = _target(emulator, live), _target(pto, live)
    emulator_decay, emulator_mean = _lag(emulator.lag_s, h)
    pto_decay, pto_mean = _lag(pto.lag_s, h)
    filter_decay, _ = _lag(p.transducer_filter_s, h)

    impulse = emulator_j = pto_j = 0.0
    dumped_before = p.dumped_j
    for _step in range(steps):
        drive = emulator_target + (emulator.torque_nm - emulator_target) * emulator_mean
        brake = pto_target + (pto.torque_nm - pto_target) * pto_mean
        emulator.torque_nm += (emulator_target - emulator.torque_nm) * (1 - emulator_decay)
        pto.torque_nm += (pto_target - pto.torque_nm) * (1 - pto_decay)
        emulator_speed, pto_speed, shaft = _turn(p, emulator, pto, drive, brake, h)
        impulse += shaft * h
        p.filtered_torque += (shaft - p.filtered_torque) * (1 - filter_decay)

        emulator_loss = _loss_w(emulator, drive, emulator_speed) * h
        pto_loss = _loss_w(pto, brake, pto_speed) * h
        emulator_draw = drive * emulator_speed * h + emulator_loss
        pto_draw = pto_loss - brake * pto_speed * h
        p.machine_loss_j += emulator_loss + pto_loss
        emulator_j += emulator_draw
        pto_j += pto_draw
        _feed_bus(p, emulator_draw + pto_draw, h)

    p.shaft_torque_nm = impulse / duration_s
    emulator.power_w, pto.power_w = emulator_j / duration_s, pto_j / duration_s
    p.peak_speed_rad_s = max(p.peak_speed_rad_s, abs(emulator.speed_rad_s), abs(pto.speed_rad_s))
    p.dc_voltage_v = math.sqrt(2 * p.bus_j / p.capacitance)
    dump_w = (p.dumped_j - dumped_before) / duration_s
    p.dump_current_a = dump_w / max(p.dc_voltage_v, 1.0)
    p.dump_heat += (dump_w / p.dump_rated_w - p.dump_heat) * min(duration_s / p.dump_time_s, 1.0)
    for side in (emulator, pto):
        load = (side.torque_nm / side.rated_torque) ** 2
        side.heat += (load - side.heat) * min(duration_s / side.thermal_time_s, 1.0)
    _sense(p, emulator, pto, duration_s)


@kernel
def _target(side: Record, live: bool) -> float:
    if not (live and side.enabled and math.isfinite(side.command_nm)):
        return 0.0
    limit = torque_limit(side.max_torque, side.rated_speed, side.speed_rad_s)
    return clamp(side.gain * side.command_nm, limit)


@kernel
def _lag(time_constant_s: float, h: float) -> tuple[float, float]:
    """What is left of a first-order lag's error after a step, and on average during it."""
    if time_constant_s <= 0.0:
        return 0.0, 0.0
    decay = math.exp(-h / time_constant_s)
    return decay, (1 - decay) * time_constant_s / h


@kernel
def _turn(
    p: Record, emulator: Record, pto: Record, drive: float, brake: float, h: float
) -> tuple[float, float, float]:
    """One step of the shaft. Returns both sides' mean speeds and the mean shaft torque."""
    stiffness, damping = (0.0, 0.0) if p.coupling_broken else (p.stiffness, p.damping)
    spring = stiffness * p.twist_rad
    coupling = stiffness * h / 2 + damping
    emulator_mass, pto_mass = 2 * emulator.inertia / h, 2 * pto.inertia / h
    a = emulator_mass + emulator.viscous + coupling
    b = pto_mass + pto.viscous + coupling
    # The mean speed of each side, per N·m on itself and per N·m on the other.
    determinant = a * b - coupling**2
    own_emulator, own_pto, mutual = b / determinant, a / determinant, coupling / determinant
    on_emulator = emulator_mass * emulator.speed_rad_s + drive - spring
    on_pto = pto_mass * pto.speed_rad_s - brake + spring

    # Friction is whatever would bring a side to rest, up to its Coulomb torque.
    emulator_free = own_emulator * on_emulator + mutual * on_pto - emulator.speed_rad_s / 2
    pto_free = mutual * on_emulator + own_pto * on_pto - pto.speed_rad_s / 2
    emulator_friction = pto_friction = 0.0
    for _sweep in range(2):
        to_stop = (emulator_free - mutual * pto_friction) * (determinant / b)
        emulator_friction = clamp(to_stop, emulator.coulomb)
        to_stop = (pto_free - mutual * emulator_friction) * (determinant / a)
        pto_friction = clamp(to_stop, pto.coulomb)
    on_emulator -= emulator_friction
    on_pto -= pto_friction

    emulator_speed = own_emulator * on_emulator + mutual * on_pto
    pto_speed = mutual * on_emulator + own_pto * on_pto
    slip = emulator_speed - pto_speed
    emulator.speed_rad_s = 2 * emulator_speed - emulator.speed_rad_s
    pto.speed_rad_s = 2 * pto_speed - pto.speed_rad_s
    p.angle_rad += emulator_speed * h
    p.twist_rad = 0.0 if p.coupling_broken else p.twist_rad + slip * h
    p.friction_j += h * (
        (emulator_friction + emulator.viscous * emulator_speed) * emulator_speed
        + (pto_friction + pto.viscous * pto_speed) * pto_speed
        + damping * slip**2
    )
    return emulator_speed, pto_speed, spring + coupling * slip


@kernel
def _loss_w(side: Record, torque: float, speed: float) -> float:
    """Of the rated loss, 60 % grows with current squared, 30 % with speed, and 10 % is fixed."""
    if not side.enabled:
        return 0.0
    flux_speed = min(abs(speed) / side.rated_speed, 1.0)
    return side.rated_loss_w * (0.6 * (torque / side.rated_torque) ** 2 + 0.3 * flux_speed + 0.1)


@kernel
def _feed_bus(p: Record, drawn_j: float, h: float) -> None:
    p.bus_j = max(p.bus_j - drawn_j, 0.0) if p.supply_lost else p.bus_j - drawn_j
    if p.bus_j >= p.chopper_on_j:
        p.chopping = True
    elif p.bus_j <= p.chopper_off_j:
        p.chopping = False
    if p.chopping and not p.dump_open:
        dumped = p.bus_j * -math.expm1(-2 * h / (p.dump_resistance * p.capacitance))
        p.bus_j -= dumped
        p.dumped_j += dumped
    if p.bus_j < p.nominal_j and not p.supply_lost:  # the rectifier conducts one way only
        p.grid_j += p.nominal_j - p.bus_j
        p.bus_j = p.nominal_j
    if not p.drive_trip_low_j < p.bus_j < p.drive_trip_high_j:
        p.drives_tripped = True


@kernel
def _sense(p: Record, emulator: Record, pto: Record, duration_s: float) -> None:
    if not p.encoder_frozen:
        counts = math.floor(p.angle_rad * p.counts_per_rad + 0.5)
        p.encoder_counts = (p.encoder_start + counts) % ENCODER_MODULUS
    if p.transducer_filter_s <= 0.0 and not p.coupling_broken:
        slip = emulator.speed_rad_s - pto.speed_rad_s
        p.filtered_torque = p.stiffness * p.twist_rad + p.damping * slip
    # Filtered white noise is itself a first-order process, which can be stepped in one draw.
    per_draw, _ = _lag(p.transducer_filter_s, 1 / p.noise_rate_hz)
    kept, _ = _lag(p.transducer_filter_s, duration_s)
    fresh = math.sqrt((1 - per_draw) / (1 + per_draw) * (1 - kept**2))
    p.filtered_noise = kept * p.filtered_noise + fresh * p.transducer_noise * _gaussian(p)
    if not p.transducer_frozen:
        signal = p.transducer_gain * p.filtered_torque
        p.transducer_nm = signal + p.transducer_offset + p.filtered_noise


@kernel
def _uniform(p: Record) -> float:
    """In (0, 1], by xorshift. Numba's own generator is global, and two rigs would share it."""
    p.random ^= p.random << np.uint64(13)
    p.random ^= p.random >> np.uint64(7)
    p.random ^= p.random << np.uint64(17)
    return (float(p.random >> np.uint64(11)) + 1.0) / 2.0**53


@kernel
def _gaussian(p: Record) -> float:
    return math.sqrt(-2 * math.log(_uniform(p))) * math.cos(2 * math.pi * _uniform(p))


@kernel
def _run_plc(p: Record, pto: Record, duration_s: float) -> None:
    p.plc_time_s = p.plc_time_s + duration_s if p.run_permit else 0.0
    ramp = smooth_step(p.plc_time_s / p.plc_ramp_s)
    law = ramp * p.plc_pretension + p.plc_damping * pto.speed_rad_s + p.plc_stiffness * p.angle_rad
    pto.command_nm = max(law, ramp * p.plc_least_torque)
    pto.enabled = p.run_permit
