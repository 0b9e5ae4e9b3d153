"""The connections of a bench: the [hardware.modbus_tcp], .modbus_rtu and .canopen tables."""

from typing import Annotated, ClassVar, Literal

from pydantic import Field

from emulator.config.schema import Table

Name = Annotated[str, Field(strict=True, min_length=1, max_length=4096, pattern=r"^[^\x00]*$")]
Timeout = Annotated[float, Field(strict=True, ge=0.001, le=2)]


class Connection(Table):
    """One cable, or one network address."""

    protocol: ClassVar[str]

    #: A device that leaves a request unanswered for this long has failed.
    timeout_s: Timeout = 0.1

    @property
    def place(self) -> str:
        """Where it is, for a person."""
        raise NotImplementedError


class ModbusTcp(Connection):
    protocol: ClassVar[str] = "modbus"

    host: Name
    port: Annotated[int, Field(strict=True, ge=1, le=65535)] = 502

    @property
    def place(self) -> str:
        return f"{self.host}:{self.port}"


class ModbusRtu(Connection):
    protocol: ClassVar[str] = "modbus"

    port: Name
    baud_rate: Annotated[int, Field(strict=True, ge=1200, le=12_000_000)]
    parity: Literal["even", "odd", "none"] = "even"
    stop_bits: Literal[1, 2] = 1

    @property
    def place(self) -> str:
        return self.port

    @property
    def character_s(self) -> float:
        """The time that one byte takes on the line."""
        return (9 + (self.parity != "none") + self.stop_bits) / self.baud_rate


class Can(Connection):
    protocol: ClassVar[str] = "canopen"

    #: As python-can names them.
    interface: Name
    channel: Name | Annotated[int, Field(strict=True, ge=0)]
    bitrate: Annotated[int, Field(strict=True, ge=10_000, le=1_000_000)] = 1_000_000
    #: The controller's own node id, which its heartbeat carries.
    node_id: Annotated[int, Field(strict=True, ge=1, le=127)] = 127
    #: Further keyword arguments of the python-can interface.
    options: dict[str, bool | int | float | str] = Field(default_factory=dict)

    @property
    def place(self) -> str:
        return f"{self.interface} channel {self.channel}"
