"""What a virtual node measures and switches: the profile's points, and CiA 401's error values."""

from collections.abc import Callable
from functools import partial

from emulator.config.canopen_profile import Address, CanopenProfile
from emulator.virtual.canopen.dictionary import Dictionary, Entry
from emulator.virtual.terminals import Terminals

#: Where a counter wraps if the profile leaves that to the node: a multi-turn encoder's 26 bits.
ENCODER_RANGE = 2**26


class Application:
    """An encoder or an I/O module, and the part of a drive that is like them."""

    def __init__(self, entries: Dictionary, terminals: Terminals, now_s: Callable[[], float]):
        assert isinstance(terminals.layout.profile, CanopenProfile)
        self.entries = entries
        self.terminals = terminals
        self.layout = terminals.layout
        self.profile = profile = terminals.layout.profile
        self._add_points()
        if clock := profile.clock:
            entries[clock.object] = Entry(
                clock.type, writable=False, mappable=True, source=lambda: now_s() / clock.tick_s
            )
        for setting in profile.settings.values():
            set_by_hand = setting.equals if setting.at_least is None else setting.at_least
            entries.setdefault(setting.object, Entry(setting.type, set_by_hand or 0))

    def _add_points(self) -> None:
        entries = self.entries
        for name, point in self.profile.points.items():
            entry = Entry(point.type, writable=point.output, mappable=True)
            entries[point.object] = entry
            if point.output:
                self._add_error_value(point.object)
                continue
            sharing = [n for n in self.layout.inputs if self._object(n) == point.object]
            entry.source = partial(self._measure, sharing)
            if point.range_object:
                entries[point.range_object] = Entry("u32", self._modulus(name), writable=False)
            if point.per_turn_object:
                steps = self.layout.parameters.get("encoder_counts_per_rev", 0)
                entries[point.per_turn_object] = Entry("u32", steps, writable=False)
        for name, scaling in self.layout.outputs.items():
            entries[self._object(name)].value = scaling.raw(0.0)

    def _add_error_value(self, output: Address) -> None:
        """As shipped, these outputs keep their values when the link is lost."""
        if output.number == 0x6200:
            self.entries[Address(0x6206, output.sub)] = Entry("u8")
            self.entries[Address(0x6207, output.sub)] = Entry("u8")
        elif output.number == 0x6411:
            self.entries[Address(0x6443, output.sub)] = Entry("u8")
            self.entries[Address(0x6444, output.sub)] = Entry("i32")

    def _object(self, name: str) -> Address:
        return self.profile.points[name].object

    def _modulus(self, name: str) -> int:
        point = self.profile.points[name]
        return point.modulus or min(ENCODER_RANGE, 2**point.bits)

    def _measure(self, names: list[str]) -> float:
        """The raw number of an object: one point's, or the bits of several."""
        raw = 0.0
        for name in names:
            scaling, value = self.layout.inputs[name], self.terminals.read(name)
            if self.profile.points[name].range_object:
                return round(value / scaling.gain) % self._modulus(name)
            if scaling.point.bit is None:
                return scaling.raw(value)
            raw += scaling.raw(value)
        return raw

    def act(self, elapsed_s: float) -> None:
        """Put the output objects on the terminals."""
        for name, scaling in self.layout.outputs.items():
            self.terminals.outputs[name] = scaling.value(self.entries[self._object(name)].value)

    def lose_link(self, code: int) -> None:
        """The reaction to a watchdog, or to leaving the operational state."""
        number = self.entries.number
        for name, scaling in self.layout.outputs.items():
            address = self._object(name)
            entry = self.entries[address]
            if address.number == 0x6200:
                mask = number(0x6206, address.sub)
                entry.value = int(entry.value) & ~mask | number(0x6207, address.sub) & mask
            elif address.number == 0x6411:
                if number(0x6443, address.sub):
                    entry.value = number(0x6444, address.sub)
            elif self.layout.link_loss and self.layout.link_loss.reaction != "none":
                entry.value = scaling.raw(0.0)

    def trip(self, code: int) -> None:
        """An internal fault, which a module without a power stage only reports."""
