"""The plant, wired to the terminals of the devices that a rig file names."""

from collections import deque
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from emulator.config.rig import Rig
from emulator.config.wiring import SIDES, SIGNALS
from emulator.hardware.layout import lay_out
from emulator.scaling import RPM
from emulator.virtual.plant import AMBIENT_C, Plant
from emulator.virtual.plant_physics import ENCODER_MODULUS
from emulator.virtual.terminals import Terminals

#: A machine counts as free of torque below this share of its rating.
ZERO_TORQUE_SHARE = 0.01
#: The dump resistor's temperature rise at its rated power.
DUMP_RISE_K = 100.0
#: After the process has been suspended, no more than this is caught up.
LONGEST_ADVANCE_S = 2.0


class Truth(NamedTuple):
    """What really goes on in the served rig. Times are on time.monotonic()."""

    time_s: float
    speed_rad_s: float
    peak_speed_rad_s: float
    shaft_torque_nm: float
    emulator_torque_nm: float
    pto_torque_nm: float
    dc_voltage_v: float
    #: When the last fault was put in.
    fault_s: float | None
    #: Since when neither drive has had a torque to follow; None while one has.
    released_s: float | None
    #: Since when both machines' torques have been under 1 % of rated; None while one is not.
    zero_torque_s: float | None
    #: How often a power stage has come on, and how many are on.
    starts: int
    powered: int


class Harness:
    """Carries outputs from the terminals to the plant, and the plant's values to the inputs."""

    def __init__(self, rig: Rig, now_s: float, log: Callable[[str], None]) -> None:
        self.layout = lay_out(rig)
        self.plant = Plant(rig)
        self.terminals = {
            name: Terminals(device, partial(self._read, name), partial(_named, log, name))
            for name, device in self.layout.devices.items()
        }
        self.sides = {side: getattr(self.plant, side) for side in SIDES}
        #: The machines on terminals whose drives have tripped.
        self.tripped: set[str] = set()
        self.fault_s: float | None = None
        self.starts = 0
        self.counts = int(self.plant.state["encoder_counts"])
        self._plant_counts = self.counts
        self._time_s = now_s
        self._released_s: float | None = now_s
        self._zero_torque_s: float | None = now_s
        self._delay_s = rig.virtual.command_delay_cycles / rig.loop.rate_hz
        self._on_their_way: deque[tuple[float, str, float]] = deque()
        self._last_commands = dict.fromkeys(SIDES, 0.0)
        self._dumped = (now_s, 0.0)
        self._drives = {d.side: self.terminals[d.name] for d in self.layout.devices.values()}
        self._signal_at = {(s.device, s.point): name for name, s in self.layout.signals.items()}
        self._directions = {name: self.layout.direction(name) for name in self.layout.signals}
        self._encoder = self.layout.scaling("encoder")
        self._sensors = self._all_sensors()

    def advance(self, now_s: float) -> None:
        """Bring the plant up to `now_s`."""
        self._time_s = max(self._time_s, now_s - LONGEST_ADVANCE_S)
        while self._on_their_way and self._on_their_way[0][0] <= now_s:
            due_s, side, torque_nm = self._on_their_way.popleft()
            self._run_until(due_s)
            self.sides[side]["command_nm"] = torque_nm
        self._run_until(now_s)

    def _run_until(self, time_s: float) -> None:
        if time_s > self._time_s:
            self.plant.advance(time_s - self._time_s)
            self._time_s = time_s

    def apply(self) -> None:
        """Hand the drives what the servers have put on the terminals, and keep the truth."""
        state = self.plant.state
        if state["drives_tripped"]:
            for side in SIDES:
                self.trip(side)
            state["drives_tripped"] = not (
                state["drive_trip_low_j"] < state["bus_j"] < state["drive_trip_high_j"]
            )
        for side in self.layout.commanded:
            drive = self._drives.get(side)
            powered = drive.powered if drive else side not in self.tripped
            if f"{side}_enable" in self.layout.signals:
                powered = powered and bool(self._output(f"{side}_enable"))
            self.starts += powered and not self.sides[side]["enabled"]
            self.sides[side]["enabled"] = powered
            torque_nm = self._output(f"{side}_command")
            if torque_nm != self._last_commands[side]:
                self._last_commands[side] = torque_nm
                self._on_their_way.append((self._time_s + self._delay_s, side, torque_nm))
        if "run_permit" in self.layout.signals:
            state["run_permit"] = bool(self._output("run_permit")) and "pto" not in self.tripped
        else:
            state["run_permit"] = self.plant.emulator["enabled"]

        sides = self.sides.values()
        led = any(s["enabled"] and s["command_nm"] for s in sides) and not state["emergency_stop"]
        pulls = any(abs(s["torque_nm"]) > ZERO_TORQUE_SHARE * s["rated_torque"] for s in sides)
        self._released_s = None if led else self._released_s or self._time_s
        self._zero_torque_s = None if pulls else self._zero_torque_s or self._time_s

    def trip(self, side: str) -> None:
        """Make a machine's drive fault."""
        if drive := self._drives.get(side):
            drive.faults.add("drive_fault")
        if not (drive and drive.layout.commanded):
            self.tripped.add(side)

    def truth(self) -> Truth:
        plant, state = self.plant, self.plant.state
        return Truth(
            time_s=self._time_s,
            speed_rad_s=float(plant.emulator["speed_rad_s"]),
            peak_speed_rad_s=float(state["peak_speed_rad_s"]),
            shaft_torque_nm=float(state["shaft_torque_nm"]),
            emulator_torque_nm=float(plant.emulator["torque_nm"]),
            pto_torque_nm=float(plant.pto["torque_nm"]),
            dc_voltage_v=float(state["dc_voltage_v"]),
            fault_s=self.fault_s,
            released_s=self._released_s,
            zero_torque_s=self._zero_torque_s,
            starts=int(self.starts),
            powered=int(plant.sides["enabled"].sum()),
        )

    def _output(self, signal: str) -> float:
        source = self.layout.signals[signal]
        value = self.terminals[source.device].outputs[str(source.point)]
        return self._directions[signal] * (value * source.scale + source.offset)

    def _read(self, device: str, point: str) -> float:
        signal = self._signal_at[device, point]
        value, source = self._sensors[signal](), self.layout.signals[signal]
        if not SIGNALS[signal].unit:
            return float(bool(value) != source.invert)
        return (self._directions[signal] * float(value) - source.offset) / source.scale

    def _all_sensors(self) -> dict[str, Callable[[], float]]:
        plant, state = self.plant, self.plant.state
        sensors: dict[str, Callable[[], float]] = {
            "encoder": self._position,
            "shaft_torque": lambda: state["transducer_nm"],
            "dc_voltage": lambda: state["dc_voltage_v"],
            "dump_current": self._dump_current_a,
            "dump_temperature": lambda: AMBIENT_C + DUMP_RISE_K * state["dump_heat"],
            "emergency_stop": lambda: not state["emergency_stop"],
            "pto_power": lambda: -plant.pto["power_w"],
        }

        def of_machine(name: str) -> dict[str, Callable[[], float]]:
            side = self.sides[name]
            return {
                f"{name}_torque": lambda: side["torque_nm"],
                f"{name}_speed": lambda: side["speed_rad_s"] / RPM,
                f"{name}_temperature": lambda: plant.temperature_c(side),
                f"{name}_running": lambda: side["enabled"],
                f"{name}_fault": lambda: name in self.tripped,
            }

        return sensors | of_machine("emulator") | of_machine("pto")

    def _position(self) -> float:
        """The count, wrapped as its device wraps it."""
        counts, half = int(self.plant.state["encoder_counts"]), ENCODER_MODULUS // 2
        self.counts += (counts - self._plant_counts + half) % ENCODER_MODULUS - half
        self._plant_counts = counts
        counter = self._encoder
        raw = counter.point.sign * self.counts % counter.modulus
        return counter.value(raw - counter.modulus if raw > counter.highest else raw)

    def _dump_current_a(self) -> float:
        """The mean since it was last read, as from a sensor whose filter suits the loop rate."""
        state = self.plant.state
        (since_s, before_j), self._dumped = self._dumped, (self._time_s, state["dumped_j"])
        if self._time_s == since_s:
            return state["dump_current_a"]
        power_w = (state["dumped_j"] - before_j) / (self._time_s - since_s)
        return power_w / max(state["dc_voltage_v"], 1.0)


def _named(log: Callable[[str], None], device: str, text: str) -> None:
    log(f"{device} {text}")
