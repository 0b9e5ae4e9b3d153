"""The master's side of the CiA 402 power state machine.

The canopen package's own is not used: it enables a drive when asked to clear a fault, and its
state is a cache of unknown age.
"""

from enum import Enum, IntEnum

from emulator.hardware.interface import DriveState


class Control(IntEnum):
    """Controlwords. Halt (bit 8) is never set, since it can block a change of mode."""

    DISABLE_VOLTAGE = 0x00  # coasts, whatever the drive's stop options say
    SHUT_DOWN = 0x06
    SWITCH_ON = 0x07
    ENABLE_OPERATION = 0x0F
    RESET_FAULT = 0x80


class PowerState(Enum):
    """The states, each as its mask and value in the statusword."""

    NOT_READY = (0x4F, 0x00)
    SWITCH_ON_DISABLED = (0x4F, 0x40)
    READY_TO_SWITCH_ON = (0x6F, 0x21)
    SWITCHED_ON = (0x6F, 0x23)
    OPERATION_ENABLED = (0x6F, 0x27)
    QUICK_STOP_ACTIVE = (0x6F, 0x07)
    FAULT_REACTION = (0x4F, 0x0F)
    FAULT = (0x4F, 0x08)

    def __str__(self) -> str:
        return self.name.lower().replace("_", " ")


_BY_LOW_BITS = [
    next((s for s in PowerState if bits & s.value[0] == s.value[1]), PowerState.NOT_READY)
    for bits in range(0x80)
]
_NEXT_STEP = {
    PowerState.SWITCH_ON_DISABLED: Control.SHUT_DOWN,
    PowerState.READY_TO_SWITCH_ON: Control.SWITCH_ON,
    PowerState.SWITCHED_ON: Control.ENABLE_OPERATION,
    PowerState.OPERATION_ENABLED: Control.ENABLE_OPERATION,
}
_FAULT_BIT = 0x08


def power_state(statusword: int) -> PowerState:
    """The state in a statusword; a pattern that the standard lacks counts as not ready."""
    return _BY_LOW_BITS[statusword & 0x7F]


def drive_state(statusword: int) -> DriveState:
    """What the loop needs to know of a statusword."""
    if statusword & _FAULT_BIT:
        return DriveState.FAULT
    running = power_state(statusword) is PowerState.OPERATION_ENABLED
    return DriveState.RUNNING if running else DriveState.OFF


def next_controlword(statusword: int) -> Control:
    """The next step towards running. From a fault or a quick stop there is none."""
    return _NEXT_STEP.get(power_state(statusword), Control.DISABLE_VOLTAGE)
