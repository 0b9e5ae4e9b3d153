"""One Modbus device: its transfers for a cycle, and a drive's way through its sequences."""

import math
from collections.abc import Sequence
from typing import cast

from emulator.config.profile_modbus import WRITE_FUNCTIONS, ModbusProfile
from emulator.errors import InputError
from emulator.hardware.clock import SLACK_S, NodeClock
from emulator.hardware.device import Device
from emulator.hardware.interface import DriveState
from emulator.hardware.layout import DeviceLayout, Scaling
from emulator.hardware.modbus.dating import MotionClock, Window
from emulator.hardware.modbus.frames import Transfer
from emulator.hardware.modbus.registers import Slot, Span, merged, slots


class Unit:
    """Turns a Device's outputs into register values, and register values into its inputs."""

    def __init__(self, layout: DeviceLayout) -> None:
        self.device = Device(layout)
        self.profile = profile = cast(ModbusProfile, layout.profile)
        self._inputs = slots(profile, layout.inputs)
        self._outputs = slots(profile, layout.outputs)
        self._fill = {profile.wire_address(c.address): c.value for c in profile.fill}
        self.control = profile.control if layout.commanded else None
        self._status = profile.status if layout.side else None
        self.control_span = self._status_span = Span("none", 0)
        read = [slot.span for slot in self._inputs.values()]
        written = [slot.span for slot in self._outputs.values()]
        self._stamp = None
        if profile.clock and layout.encoder:
            self._stamp = Slot.of(profile, Scaling.of(profile.clock.point))
            read.append(self._stamp.span)
        if self.control:
            self.control_span = Span("holding", profile.wire_address(self.control.address))
            written.append(self.control_span)
        if status := self._status:
            address = profile.wire_address(status.address, status.table)
            self._status_span = Span(status.table, address)
            read.append(self._status_span)

        #: Transfers that only read, and that only write; then the fewest that do all of both.
        self.reads = [Transfer(read=span) for span in merged(read, profile.read_across)]
        self.writes = self._writes(written)
        self.cycle = self._paired()
        self.restart()
        if self._stamp and layout.encoder:
            both = (self._stamp.span, self._inputs[layout.encoder].span)
            if not any(t.read and all(map(t.read.holds, both)) for t in self.reads):
                raise InputError(
                    f"hardware.devices.{layout.name}.profile: clock and {layout.encoder} must "
                    "come in one read; move them together, or raise read_across"
                )

    def _writes(self, spans: list[Span]) -> list[Transfer]:
        filled = merged([*spans, *(Span("holding", address) for address in self._fill)])
        transfers = []
        for block in (block for block in filled if any(map(block.holds, spans))):
            if self.writes_singly(block.table):
                parts = [Span(block.table, address) for address in block.addresses]
                transfers += [Transfer(write=part, singly=True) for part in parts]
            else:
                transfers.append(Transfer(write=block))
        # The word that stops a drive goes out first.
        return sorted(transfers, key=lambda t: not (t.write and t.write.holds(self.control_span)))

    def writes_singly(self, table: str = "holding") -> bool:
        return WRITE_FUNCTIONS[table][1] not in self.profile.functions

    def _paired(self) -> list[Transfer]:
        writes, reads = list(self.writes), list(self.reads)
        if 23 in self.profile.functions:
            holding = [t for t in reads if t.read and t.read.table == "holding"]
            for index, transfer in enumerate(writes):
                span = transfer.write
                if holding and span and span.table == "holding" and span != self.control_span:
                    partner = holding.pop(0)
                    reads.remove(partner)
                    writes[index] = Transfer(partner.read, span)
        return writes + reads

    def restart(self) -> None:
        """Forget all that was sent and heard, as after connecting."""
        self.device.failure = None
        self._starting, self._step = False, 0
        self._word_sent: int | None = None
        self._word_taken: int | None = None
        self._status_word = 0
        self._switches: tuple[float, ...] = ()
        self._sampled_s = {transfer.read: -math.inf for transfer in self.reads}
        encoder, clock = self.device.layout.encoder, self.profile.clock
        self._motion_clock = MotionClock(self.device.moduli[encoder]) if encoder else None
        self._own_clock = clock and NodeClock(
            clock.tick_s, 2**clock.point.bits, SLACK_S + clock.scan_s
        )
        #: A failed device is told once to stop. After that, silence lets its watchdog act.
        self.stop_sent = False

    @property
    def word(self) -> int | None:
        """The control word that is due."""
        if self.control is None:
            return None
        if self._starting:
            return self.control.start[self._step].word
        return self.control.stop[self._step]

    def advance(self) -> bool:
        """Take one step along the start or stop sequence. True if anything was switched."""
        device, control = self.device, self.control
        enable = device.enable and not device.failure
        if enable != self._starting:
            self._starting, self._step = enable, 0
        elif control and self._word_taken == self.word:
            until = control.start[self._step].until if enable else None
            if until is None or until.holds(self._status_word):
                self._step = min(self._step + 1, len(control.start if enable else control.stop) - 1)
        switches = (
            enable,
            *(device.outputs[name] for name, slot in self._outputs.items() if slot.is_switch),
        )
        switched, self._switches = switches != self._switches, switches
        return switched

    def is_due(self, transfer: Transfer) -> bool:
        """A control word on its own goes only on change: repeated, it restarts a rebooted drive."""
        return transfer.write != self.control_span or self.word != self._word_sent

    def request(self, transfer: Transfer) -> bytes:
        """The transfer's request, with the outputs as they are now."""
        span = transfer.write
        if span is None:
            return transfer.request()
        fill = self._fill if span.table == "holding" else {}
        values = [fill.get(address, 0) for address in span.addresses]
        outputs = self.device.rest if self.device.failure else self.device.outputs
        for name, slot in self._outputs.items():
            if span.holds(slot.span):
                first = slot.span.address - span.address
                for index, register in enumerate(slot.encode(outputs[name]), first):
                    values[index] |= register
        if (word := self.word) is not None and span.holds(self.control_span):
            values[self.control_span.address - span.address] = self._word_sent = word
        return transfer.request(values)

    def accept(self, transfer: Transfer, values: Sequence[int], window: Window) -> None:
        """Take in a good reply."""
        if transfer.write and transfer.write.holds(self.control_span):
            self._word_taken = self._word_sent
        device, span = self.device, transfer.read
        if span is None:
            return
        for name, slot in self._inputs.items():
            if span.holds(slot.span):
                device.inputs[name] = value = slot.within(span, values)
                if name == device.layout.encoder:
                    device.input_times_s[name] = self._dated(int(value), span, values, window)
        if span.holds(self._status_span):
            self._status_word = values[self._status_span.address - span.address]
            device.state = self._state()
        self._sampled_s[span] = window.likeliest_s
        device.sampled_s = min(self._sampled_s.values())

    def _dated(self, counts: int, span: Span, values: Sequence[int], window: Window) -> float:
        if self._stamp and self._own_clock:
            ticks = int(self._stamp.within(span, values))
            return self._own_clock.sampled_s(ticks, window.earliest_s, window.latest_s)
        assert self._motion_clock is not None
        return self._motion_clock.sampled_s(counts, window)

    def _state(self) -> DriveState:
        assert self._status is not None
        if self._status.fault.holds(self._status_word):
            return DriveState.FAULT
        under_way = (
            self.control and self._starting and self._word_taken != self.control.start[-1].word
        )
        running = self._status.running.holds(self._status_word) and not under_way
        return DriveState.RUNNING if running else DriveState.OFF
