"""What a bus and its devices offer the mixed rig. A bus knows points, never signals."""

import math
from typing import Protocol

from emulator.hardware.interface import DriveState
from emulator.hardware.layout import DeviceLayout

#: How a device served by the virtual rig names its maker.
VIRTUAL_VENDOR = "wave-emulator virtual rig"
#: A gap of this many cycles is a stall of the host, after which every input is old.
STALL_CYCLES = 3


class Device:
    """The values that pass between the mixed rig and one device, in the profile's units."""

    def __init__(self, layout: DeviceLayout) -> None:
        self.layout = layout

        # The mixed rig sets these before `Bus.write`. It keeps a torque at zero until the drive
        # is RUNNING, and clears `enable` for good when a drive drops out or any link fails.
        self.outputs = dict.fromkeys(layout.outputs, 0.0)
        self.enable = False
        #: The outputs that mean no torque, where a signal's offset makes that other than 0.
        self.rest = dict.fromkeys(layout.outputs, 0.0)

        # The bus sets these.
        self.inputs = dict.fromkeys(layout.inputs, math.nan)
        self.state = DriveState.UNKNOWN
        #: The best estimate of when the oldest input was sampled, on time.monotonic().
        self.sampled_s = -math.inf
        #: The same for single inputs, where they are not all sampled at once.
        self.input_times_s: dict[str, float] = {}
        self.round_trip_s = 0.0
        #: Why the link failed. The first cause stays until `Bus.reset`.
        self.failure: str | None = None
        #: Where each counter wraps; a bus corrects it if the device says otherwise.
        self.moduli = {name: scaling.modulus for name, scaling in layout.inputs.items()}
        self.virtual = False
        #: Reasons not to arm that only the device could tell, each with its remedy.
        self.refusals: list[str] = []


class Bus(Protocol):
    """One connection. Building one, from a BusLayout, does no I/O.

    Each cycle calls `request` on every bus, then `collect` on every bus, then `write`. None of
    the three raises or outlasts its bound; a failure goes to the device's `failure`.
    """

    devices: list[Device]

    def open(self) -> None:
        """Connect and configure, enabling nothing. Raises InputError if a device is not there."""

    def request(self) -> None:
        """Ask for fresh inputs, without waiting for them."""

    def collect(self, deadline_s: float) -> None:
        """Take in replies until all are here or time.monotonic() passes `deadline_s`.

        A reply that misses the deadline leaves the old inputs in place. It is a failure only once
        the connection's `timeout_s` has passed.
        """

    def write(self) -> None:
        """Send `outputs` to every device, failed or not, that can still be reached.

        A commanded drive goes one step along its start sequence if `enable`, and coasts if not.
        """

    def reset(self) -> None:
        """Reconnect, and clear failures and drive faults, enabling nothing. May block.

        Raises InputError if a device is still not there.
        """

    def messages(self) -> list[str]:
        """Texts for the event log since the last call. Failures need not be repeated here."""

    def close(self) -> None:
        """Zero the outputs, disable the drives and disconnect. Never raises, even if not open."""
