"""A virtual CiA 402 drive: the power state machine, and the two torque modes."""

from collections.abc import Callable
from enum import IntEnum

from emulator.config.canopen_profile import Address
from emulator.virtual.canopen.application import Application
from emulator.virtual.canopen.dictionary import Abort, AbortError, Dictionary, Entry
from emulator.virtual.terminals import Terminals

PROFILE_TORQUE, CYCLIC_SYNCHRONOUS_TORQUE = 4, 10

_ERROR_CODE, _MAX_TORQUE, _TORQUE_SLOPE, _INTERPOLATION_PERIOD = 0x603F, 0x6072, 0x6087, 0x60C2
_SWITCH_ON, _ENABLE_VOLTAGE, _NO_QUICK_STOP, _ENABLE_OPERATION = 0x01, 0x02, 0x04, 0x08
_RESET_FAULT, _HALT = 0x80, 0x100


class State(IntEnum):
    """Each state as its statusword, with the bits for voltage and remote control."""

    SWITCH_ON_DISABLED = 0x0250
    READY_TO_SWITCH_ON = 0x0231
    SWITCHED_ON = 0x0233
    OPERATION_ENABLED = 0x0237
    FAULT = 0x0218


def following_state(state: State, controlword: int, previous: int) -> State:
    """One transition. A quick stop passes straight to disabled, as option code 0 has it."""
    if state is State.FAULT:
        rising = controlword & ~previous & _RESET_FAULT
        return State.SWITCH_ON_DISABLED if rising else state
    if controlword & _RESET_FAULT:
        return state
    if not (controlword & _ENABLE_VOLTAGE and controlword & _NO_QUICK_STOP):
        return State.SWITCH_ON_DISABLED
    if not controlword & _SWITCH_ON:
        return State.READY_TO_SWITCH_ON
    if state is State.SWITCH_ON_DISABLED:
        return state
    return State.OPERATION_ENABLED if controlword & _ENABLE_OPERATION else State.SWITCHED_ON


class VirtualDrive(Application):
    """Powers up as many real ones do: no mode, no torque slope, and no link-loss reaction."""

    def __init__(self, entries: Dictionary, terminals: Terminals, now_s: Callable[[], float]):
        entries[Address(_ERROR_CODE)] = Entry("u16", writable=False, mappable=True)
        entries[Address(_MAX_TORQUE)] = Entry("u16", 3000, mappable=True)
        entries[Address(_TORQUE_SLOPE)] = Entry("u32")
        entries[Address(_INTERPOLATION_PERIOD, 1)] = Entry("u8", 1)
        entries[Address(_INTERPOLATION_PERIOD, 2)] = Entry("i8", -3)
        super().__init__(entries, terminals, now_s)
        assert self.profile.drive is not None
        self._objects = objects = self.profile.drive
        # A drive that the loop only watches is run by its own controller.
        self.state = State.SWITCH_ON_DISABLED if self.layout.commanded else State.OPERATION_ENABLED
        self._demand_nm = 0.0
        self._controlword = Entry("u16", mappable=True, on_write=self._obey)
        self._mode = Entry("i8", mappable=True, on_write=self._check_mode)
        self._display = Entry("i8", writable=False, mappable=True)
        entries[objects.controlword] = self._controlword
        entries[objects.statusword] = Entry(
            "u16", writable=False, mappable=True, source=lambda: self.state
        )
        entries[objects.mode_request] = self._mode
        entries[objects.mode_display] = self._display
        if objects.rated_torque:
            rated_mnm = round(1000 * self.layout.parameters.get("rated_torque_nm", 0))
            entries[objects.rated_torque] = Entry("u32", rated_mnm)
        if objects.link_loss_reaction:
            entries[objects.link_loss_reaction] = Entry("i16")

    def _obey(self, controlword: int) -> None:
        self._enter(following_state(self.state, controlword, int(self._controlword.value)))

    def _check_mode(self, mode: int) -> None:
        if mode not in (0, PROFILE_TORQUE, CYCLIC_SYNCHRONOUS_TORQUE, self._objects.mode_code):
            raise AbortError(Abort.VALUE)

    def _enter(self, state: State) -> None:
        if state is not self.state:
            self.state = state
            self.terminals.log(state.name.lower().replace("_", " "))
            if state is not State.FAULT:
                self.entries[Address(_ERROR_CODE)].value = 0

    def act(self, elapsed_s: float) -> None:
        super().act(elapsed_s)
        halted = int(self._controlword.value) & _HALT
        if not halted:
            self._display.value = self._mode.value
        self.terminals.powered = self.state is State.OPERATION_ENABLED
        if "torque_command" not in self.layout.outputs:
            return
        outputs = self.terminals.outputs
        per_mille_nm = self.layout.parameters.get("rated_torque_nm", 0.0) / 1000
        limit_nm = self.entries.number(_MAX_TORQUE) * per_mille_nm
        target_nm = 0.0 if halted else min(max(outputs["torque_command"], -limit_nm), limit_nm)
        if not (self.terminals.powered and self._display.value):
            self._demand_nm = 0.0
        elif self._display.value == PROFILE_TORQUE:
            step_nm = self.entries.number(_TORQUE_SLOPE) * per_mille_nm * elapsed_s
            self._demand_nm += min(max(target_nm - self._demand_nm, -step_nm), step_nm)
        else:
            self._demand_nm = target_nm
        outputs["torque_command"] = self._demand_nm

    def lose_link(self, code: int) -> None:
        if self.state is not State.OPERATION_ENABLED or not self.layout.commanded:
            return
        if self._objects.link_loss_reaction:
            reaction = self.entries.number(*self._objects.link_loss_reaction)
        else:  # set by hand, in a parameter of the maker's
            declared = self.layout.link_loss
            reaction = int(declared is not None and declared.reaction != "none")
        if reaction == 1:
            self.trip(code)
        elif reaction:
            self._enter(State.SWITCH_ON_DISABLED)

    def trip(self, code: int) -> None:
        self._enter(State.FAULT)
        self.entries[Address(_ERROR_CODE)].value = code
