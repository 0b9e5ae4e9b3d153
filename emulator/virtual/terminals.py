"""How a served device meets the virtual rig, and what a bus server offers the serving loop."""

from collections.abc import Callable
from typing import Protocol

from emulator.hardware.layout import DeviceLayout

#: Faults of one device. `cut` lasts until it is cleared; a server takes each other one once.
DEVICE_FAULTS = {
    "cut": "hears nothing and says nothing",
    "late": "holds one reply back for three time-outs",
    "short": "sends one reply with data missing",
    "garbled": "sends one reply with its bytes corrupted",
    "refuse": "answers one request with an error",
    "drive_fault": "trips, as on overcurrent",
    "reboot": "loses power for a moment, and comes back as after power-up",
    "full_buffer": "on a CAN bus: the controller's adapter takes no frame for a second",
}


class Terminals:
    """One served device's wires to the plant. Values are in the units of the profile's points."""

    def __init__(
        self,
        layout: DeviceLayout,
        read: Callable[[str], float],
        log: Callable[[str], None] = lambda text: None,
    ) -> None:
        self.layout = layout
        #: The present value of a point in `layout.inputs`. A counter is not yet wrapped.
        self.read = read
        #: Tells the person at the terminal, of a state change or a watchdog that ran out.
        self.log = log
        #: The server keeps these as the controller last wrote them, or as its watchdog left them.
        self.outputs = dict.fromkeys(layout.outputs, 0.0)
        #: A commanded drive's power stage; without it the machine coasts.
        self.powered = False
        #: Asked for and not yet taken, from DEVICE_FAULTS.
        self.faults: set[str] = set()

    def take(self, fault: str) -> bool:
        """Whether this fault was asked for. It then counts as done."""
        asked = fault in self.faults
        self.faults.discard(fault)
        return asked


class Server(Protocol):
    """The far end of one bus, built from its BusLayout and each device's Terminals by name.

    Building one starts listening, or raises InputError. All servers share one thread with the
    plant, which is brought up to `now_s` (time.monotonic()) before each call. None may block.
    """

    #: Where it listens, for a person.
    address: str

    def descriptors(self) -> list[int]:
        """The files to watch for input."""

    def serve(self, readable: list[int], now_s: float) -> float | None:
        """Answer what has come in on its files among `readable`, and run timers and watchdogs.

        Called whenever any server has input, and at least every 2 ms. May return a time
        at which it must be called again.
        """

    def close(self) -> None: ...
