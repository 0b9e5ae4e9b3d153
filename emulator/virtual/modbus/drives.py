"""The state machines of served drives: control word in, status word out."""

from enum import IntEnum, IntFlag
from typing import Protocol

from emulator.config.profile_modbus import Control, Pattern, Status


class StateMachine(Protocol):
    @property
    def running(self) -> bool: ...

    @property
    def status_word(self) -> int: ...

    def command(self, word: int) -> None: ...

    def trip(self) -> None: ...


class _Control(IntFlag):
    ON = 0x0001
    NO_COAST = 0x0002
    NO_QUICK_STOP = 0x0004
    OPERATE = 0x0008
    RESET = 0x0080
    REMOTE = 0x0400


class _State(IntEnum):
    """Each with its bits in the status word."""

    INHIBITED = 0x40
    READY_TO_SWITCH_ON = 0x01
    READY_TO_OPERATE = 0x03
    OPERATING = 0x07
    FAULT = 0x08


class Profidrive:
    """The PROFIdrive states, which ABB's drives follow. It reads the bits, not a profile's lists.

    Ramp stops are played as coasting.
    """

    _REMOTE_STATUS = 0x0200
    _NO_STOP = _Control.NO_COAST | _Control.NO_QUICK_STOP

    def __init__(self) -> None:
        self._state = _State.INHIBITED
        self._word = _Control(0)

    @property
    def running(self) -> bool:
        return self._state == _State.OPERATING

    @property
    def status_word(self) -> int:
        # Bits 4 and 5 repeat the two stop bits.
        return self._state | int(self._word & self._NO_STOP) << 3 | self._REMOTE_STATUS

    def command(self, word: int) -> None:
        bits = _Control(word)
        if _Control.REMOTE not in bits:
            return
        rising, self._word = bits & (bits ^ self._word), bits
        if self._state == _State.FAULT:
            if _Control.RESET in rising:
                self._state = _State.INHIBITED
        elif self._NO_STOP not in bits:
            self._state = _State.INHIBITED
        elif _Control.ON not in bits:
            self._state = _State.READY_TO_SWITCH_ON
        elif self._state != _State.INHIBITED:
            self._state = _State.OPERATING if _Control.OPERATE in bits else _State.READY_TO_OPERATE

    def trip(self) -> None:
        self._state = _State.FAULT


class Sequenced:
    """Any other drive: it runs once it has had its profile's start words in their order."""

    def __init__(self, control: Control, status: Status) -> None:
        self._control, self._status = control, status
        self._taken = 0
        self._faulted = False

    @property
    def running(self) -> bool:
        return self._taken == len(self._control.start)

    @property
    def status_word(self) -> int:
        status, word = self._status, 0
        for pattern in (status.running, status.fault):
            if pattern.holds(word):
                word ^= pattern.mask
        if self._faulted:
            return _shown(word, status.fault)
        for step in self._control.start[: self._taken]:
            word = _shown(word, step.until) if step.until else word
        return _shown(word, status.running) if self.running else word

    def command(self, word: int) -> None:
        words = [step.word for step in self._control.start]
        if self._faulted:
            self._faulted = [word] != self._control.reset[-1:]
        elif words[self._taken : self._taken + 1] == [word]:
            self._taken += 1
        elif word not in words[self._taken - 1 : self._taken]:
            self._taken = int(word == words[0])

    def trip(self) -> None:
        self._faulted, self._taken = True, 0


def _shown(word: int, pattern: Pattern) -> int:
    return word & ~pattern.mask | pattern.value


def state_machine(control: Control, status: Status) -> StateMachine:
    """A drive as it is after power-up."""
    return Profidrive() if control.state_machine == "profidrive" else Sequenced(control, status)
