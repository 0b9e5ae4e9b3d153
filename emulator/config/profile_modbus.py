"""Modbus profiles: where a device keeps its values, and how a drive starts and stops."""

from collections.abc import Iterator
from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, model_validator

from emulator.config.profile import Point, Profile
from emulator.config.schema import Positive, Table

Word = Annotated[int, Field(strict=True, ge=0, le=0xFFFF)]
Address = Annotated[int, Field(strict=True, ge=0, le=465536)]
Order = Literal["big", "little"]
Area = Literal["holding", "input", "coil", "discrete"]

#: The leading digit of each table in the numbering that starts holding registers at 40001.
_PREFIX = {"coil": 0, "discrete": 1, "input": 3, "holding": 4}
READ_FUNCTION = {"coil": 1, "discrete": 2, "holding": 3, "input": 4}
#: For one value, and for several.
WRITE_FUNCTIONS = {"coil": (5, 15), "holding": (6, 16)}


class Register(Point):
    """A point in one of a device's four tables."""

    address: Address
    table: Area = "holding"
    type: Literal["i16", "u16", "i32", "u32", "f32"] = "i16"
    #: Where they differ from the profile's.
    byte_order: Order | None = None
    word_order: Order | None = None

    @model_validator(mode="after")
    def _fits_its_table(self) -> Self:
        if self.output and self.table not in WRITE_FUNCTIONS:
            raise ValueError(f"table is {self.table!r}, which cannot be written; use holding")
        if self.table in ("coil", "discrete") and (self.bit is not None or self.type != "i16"):
            raise ValueError(f"table is {self.table!r}, which holds bits; take out type and bit")
        return self

    @property
    def is_switch(self) -> bool:
        return self.bit is not None or self.table in ("coil", "discrete")


class Pattern(Table):
    """Holds for a status word when word & mask == value."""

    mask: Annotated[int, Field(strict=True, ge=1, le=0xFFFF)]
    value: Word

    @model_validator(mode="after")
    def _can_hold(self) -> Self:
        if self.value & ~self.mask:
            raise ValueError(f"value is {self.value:#06x}, with bits outside mask {self.mask:#06x}")
        return self

    def holds(self, word: int) -> bool:
        return word & self.mask == self.value


class Step(Table):
    """One word of a start sequence. The next follows once it is taken and `until` holds."""

    word: Word
    until: Pattern | None = None


class Control(Table):
    """A drive's control word. The last word of `start` and of `stop` is held."""

    address: Address
    start: Annotated[list[Step], Field(min_length=1, max_length=32)]
    #: Its first word must let the machine coast.
    stop: Annotated[list[Word], Field(min_length=1, max_length=32)]
    reset: Annotated[list[Word], Field(max_length=32)] = Field(default_factory=list)
    #: How the virtual rig plays this drive: by the PROFIdrive bits, or by the lists above.
    state_machine: Literal["profidrive", "sequence"] = "sequence"

    @model_validator(mode="after")
    def _never_starts_unasked(self) -> Self:
        running = self.start[-1].word
        for key in ("stop", "reset"):
            if running in getattr(self, key):
                raise ValueError(f"{key} holds {running:#06x}, the word that runs the drive")
        return self


class Status(Table):
    """A drive's status word."""

    address: Address
    table: Literal["holding", "input"] = "holding"
    running: Pattern
    fault: Pattern


class Constant(Table):
    """A holding register and a value for it."""

    address: Address
    value: Word


class Setting(Constant):
    """A register that must hold `value` before the bench arms."""

    #: Whether connecting writes it, or only reads it.
    write: bool = False


class Watchdog(Table):
    """The register that connecting sets to `link_loss.timeout_s`, and reads back."""

    address: Address
    counts_per_s: Positive
    #: Written first, in order, to clear a watchdog that has run out.
    rearm: list[Constant] = Field(default_factory=list)


class Clock(Table):
    """A free-running counter that the device latches with its encoder count."""

    address: Address
    table: Literal["holding", "input"] = "holding"
    type: Literal["u16", "u32"] = "u32"
    tick_s: Positive = 1e-6
    #: How old the latch may be when a request comes.
    scan_s: Annotated[float, Field(strict=True, ge=0, le=0.1)] = 0.0

    @property
    def point(self) -> Register:
        return Register(address=self.address, table=self.table, type=self.type)


class ModbusProfile(Profile):
    addresses: ClassVar[range] = range(256)

    protocol: Literal["modbus"]
    #: The number that the manual gives to the first holding register.
    address_base: Literal[0, 1, 40001, 400001]
    byte_order: Order = "big"
    word_order: Order = "big"
    #: The function codes that the device takes.
    functions: list[Literal[1, 2, 3, 4, 5, 6, 15, 16, 23]] = Field(default=[1, 2, 3, 4, 15, 16])
    #: The silence that the device needs after a reply.
    pause_s: Annotated[float, Field(strict=True, ge=0, le=0.1)] = 0.0
    #: How many unused registers one read may span; some devices refuse any.
    read_across: Annotated[int, Field(strict=True, ge=0, le=120)] = 0
    points: dict[str, Register] = Field(default_factory=dict)
    control: Control | None = None
    status: Status | None = None
    #: Written with the outputs, to fill gaps between them so that one request carries all.
    fill: list[Constant] = Field(default_factory=list)
    settings: dict[str, Setting] = Field(default_factory=dict)
    watchdog: Watchdog | None = None
    clock: Clock | None = None

    @property
    def is_drive(self) -> bool:
        return self.control is not None

    def wire_address(self, address: int, table: str = "holding") -> int:
        """An address as the manual numbers it, counted from 0 as the frame has it."""
        if self.address_base < 2:
            return address - self.address_base
        return address - _PREFIX[table] * (self.address_base // 4) - 1

    def _places(self) -> Iterator[tuple[str, str, int, int, int]]:
        """Key, table, address, length, and the bits written (0 if it is only read)."""
        for name, point in self.points.items():
            written = point.output * (1 << point.bit if point.bit is not None else -1)
            yield f"points.{name}", point.table, point.address, point.bits // 16, written
        if self.control:
            yield "control", "holding", self.control.address, 1, -1
        if self.status:
            yield "status", self.status.table, self.status.address, 1, 0
        if clock := self.clock:
            yield "clock", clock.table, clock.address, clock.point.bits // 16, 0
        for number, constant in enumerate(self.fill, 1):
            yield f"fill.{number}", "holding", constant.address, 1, -1
        for name, setting in self.settings.items():
            yield f"settings.{name}", "holding", setting.address, 1, -setting.write
        if self.watchdog:
            yield "watchdog", "holding", self.watchdog.address, 1, -1
            for number, constant in enumerate(self.watchdog.rearm, 1):
                yield f"watchdog.rearm.{number}", "holding", constant.address, 1, 0

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.control and not self.status:
            raise ValueError("status is missing; a drive that is started must say how it fares")
        writers: dict[tuple[str, int], list[tuple[str, int]]] = {}
        for key, table, address, length, written in self._places():
            first = self.wire_address(address, table)
            if not 0 <= first <= 0x10000 - length:
                raise ValueError(
                    f"{key}.address is {address}; with address_base {self.address_base}, the "
                    f"{table} table starts at {address - first} and has 65536 places"
                )
            needed = WRITE_FUNCTIONS[table][length - 1 :] if written else (READ_FUNCTION[table],)
            if not set(needed) & set(self.functions):
                raise ValueError(f"functions lacks {needed[-1]}, which {key} needs; add it")
            for place in range(first, first + length):
                for other, bits in writers.setdefault((table, place), []):
                    if bits & written:
                        raise ValueError(f"{key}.address is {address}, where {other} is written")
                if written:
                    writers[table, place].append((key, written))
        return self
