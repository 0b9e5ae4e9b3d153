"""The virtual rig inside the loop's own process, behind the ordinary hardware interface."""

import math

from emulator.config.rig import Rig
from emulator.config.virtual import MOST_DELAY_CYCLES
from emulator.hardware.interface import COMMAND, READING, TRUTH, DriveState, Signal
from emulator.jit import Struct, direct, kernel, layout, struct
from emulator.virtual.plant import AMBIENT_C, RATED_RISE_K, Plant
from emulator.virtual.plant_physics import ENCODER_MODULUS, advance

_QUEUE = MOST_DELAY_CYCLES + 1

#: What stands between the loop and the drives: commands on their way, and a watchdog.
LINK = layout(
    "time_s",
    "watchdog_s",
    delay_cycles="i8",
    written="i8",
    emulator_nm=("f8", _QUEUE),
    pto_nm=("f8", _QUEUE),
    enable=("u1", _QUEUE),
)


@kernel
def read_virtual(
    plant: Struct, sides: Struct, links: Struct, now_s: float, reading: Struct, truth: Struct
) -> None:
    """Run the plant up to `now_s`, and sample its sensors."""
    p, emulator, pto, link, r = plant[0], sides[0], sides[1], links[0], reading[0]
    elapsed_s = 0.0 if math.isnan(link.time_s) else now_s - link.time_s
    link.time_s = now_s
    if emulator.enabled and elapsed_s > link.watchdog_s:
        advance(plant, sides, link.watchdog_s)
        elapsed_s -= link.watchdog_s
        p.drives_tripped = True
    advance(plant, sides, elapsed_s)

    r.time_s = now_s
    r.encoder_counts = p.encoder_counts
    r.shaft_torque_nm = p.transducer_nm
    r.dc_voltage_v, r.dump_current_a = p.dc_voltage_v, p.dump_current_a
    r.emulator_torque_nm, r.pto_torque_nm = emulator.torque_nm, pto.torque_nm
    r.emulator_speed_rad_s, r.pto_speed_rad_s = emulator.speed_rad_s, pto.speed_rad_s
    r.pto_power_w = -pto.power_w
    r.emulator_temperature_c = AMBIENT_C + RATED_RISE_K * emulator.heat
    r.pto_temperature_c = AMBIENT_C + RATED_RISE_K * pto.heat
    r.emulator_state = _drive_state(emulator.enabled, p.drives_tripped)
    r.pto_state = _drive_state(pto.enabled, p.drives_tripped)
    r.emergency_stop_clear = not p.emergency_stop
    truth[0].speed_rad_s, truth[0].shaft_torque_nm = emulator.speed_rad_s, p.shaft_torque_nm


@kernel
def _drive_state(enabled: bool, tripped: bool) -> int:
    if tripped:
        return DriveState.FAULT.value
    return DriveState.RUNNING.value if enabled else DriveState.OFF.value


@kernel
def write_virtual(plant: Struct, sides: Struct, links: Struct, command: Struct) -> None:
    """Send a command on its way, and hand the drives the one that has now arrived."""
    link, sent = links[0], command[0]
    newest = link.written % _QUEUE
    link.emulator_nm[newest], link.pto_nm[newest] = sent.emulator_torque_nm, sent.pto_torque_nm
    link.enable[newest] = sent.enable
    arrived = (link.written - link.delay_cycles) % _QUEUE
    link.written += 1
    sides[0].command_nm, sides[0].enabled = link.emulator_nm[arrived], link.enable[arrived]
    plant[0].run_permit = sent.run_permit
    if not plant[0].has_plc:
        sides[1].command_nm, sides[1].enabled = link.pto_nm[arrived], link.enable[arrived]


class VirtualRig:
    """A `Hardware` whose plant runs on whatever clock `read` is given."""

    virtual = True

    def __init__(self, rig: Rig) -> None:
        self.plant = Plant(rig)
        self.link = struct(
            LINK,
            time_s=math.nan,
            watchdog_s=rig.limits.stall_s,
            delay_cycles=rig.virtual.command_delay_cycles,
        )
        self.reading = struct(
            READING,
            encoder_modulus=ENCODER_MODULUS,
            available=sum(Signal) - Signal.DUMP_TEMPERATURE,
        )
        self.truth = struct(TRUTH)
        self._arrays = (self.plant.array, self.plant.sides, self.link)
        self._read = direct(read_virtual, *self._arrays, 0.0, self.reading, self.truth)
        self._write = direct(write_virtual, *self._arrays, struct(COMMAND))

    def open(self) -> None:
        """There is nothing to connect to."""

    def read(self, now_s: float) -> None:
        self._read(*self._arrays, now_s, self.reading, self.truth)

    def write(self, command: Struct) -> None:
        self._write(*self._arrays, command)

    def reset(self) -> None:
        self.plant.state["drives_tripped"] = False

    def messages(self) -> list[str]:
        return []

    def close(self) -> None:
        self.plant.sides["enabled"] = False
        self.plant.state["run_permit"] = False
