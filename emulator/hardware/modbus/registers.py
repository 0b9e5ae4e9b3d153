"""Values in registers, and the fewest requests that carry a set of them."""

import struct
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, cast

from emulator.config.profile_modbus import ModbusProfile, Register
from emulator.hardware.layout import Scaling

#: Function 23 writes at most this many, and the other functions a few more.
MOST_REGISTERS = 121
_CODES = {"i16": ">h", "u16": ">H", "i32": ">i", "u32": ">I", "f32": ">f"}


class Span(NamedTuple):
    """Neighbouring places in one table, by wire address."""

    table: str
    address: int
    length: int = 1

    @property
    def addresses(self) -> range:
        return range(self.address, self.address + self.length)

    def holds(self, other: "Span") -> bool:
        return self.table == other.table and 0 <= other.address - self.address < self.length

    def meets(self, other: "Span") -> bool:
        return self.holds(other) or other.holds(self)


@dataclass(frozen=True)
class Slot:
    """One point's place, and the way between its registers and its value."""

    span: Span
    scaling: Scaling
    is_switch: bool
    number: struct.Struct
    words: struct.Struct
    #: -1 where the low word comes first.
    word_step: int

    @classmethod
    def of(cls, profile: ModbusProfile, scaling: Scaling) -> "Slot":
        point = cast(Register, scaling.point)
        length = point.bits // 16
        span = Span(point.table, profile.wire_address(point.address, point.table), length)
        code = _CODES[point.type if point.bit is None else f"u{point.bits}"]
        swapped = span.table in ("holding", "input") and "little" in (
            point.byte_order or profile.byte_order
        )
        words = struct.Struct(("<" if swapped else ">") + "H" * length)
        step = -1 if (point.word_order or profile.word_order) == "little" else 1
        return cls(span, scaling, point.is_switch, struct.Struct(code), words, step)

    def decode(self, registers: Sequence[int]) -> float:
        (raw,) = self.number.unpack(self.words.pack(*registers[:: self.word_step]))
        return self.scaling.value(raw)

    def within(self, span: Span, registers: Sequence[int]) -> float:
        """The value, out of all the registers of a span that holds it."""
        first = self.span.address - span.address
        return self.decode(registers[first : first + self.span.length])

    def encode(self, value: float) -> Sequence[int]:
        return self.words.unpack(self.number.pack(self.scaling.raw(value)))[:: self.word_step]


def slots(profile: ModbusProfile, scalings: Mapping[str, Scaling]) -> dict[str, Slot]:
    return {name: Slot.of(profile, scaling) for name, scaling in scalings.items()}


def merged(spans: Iterable[Span], across: int = 0, most: int = MOST_REGISTERS) -> list[Span]:
    """The fewest spans that cover these, each bridging gaps of at most `across` places."""
    result: list[Span] = []
    for span in sorted(set(spans)):
        if result and (last := result[-1]).table == span.table:
            length = max(last.length, span.addresses.stop - last.address)
            if span.address - last.addresses.stop <= across and length <= most:
                result[-1] = last._replace(length=length)
                continue
        result.append(span)
    return result
