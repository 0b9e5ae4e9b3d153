"""Laying objects out in PDOs, and setting a node's PDOs up to match."""

import struct
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from emulator.config.canopen_profile import TYPE_CODES, Address
from emulator.hardware.canopen.port import BusError
from emulator.hardware.canopen.protocol import (
    PDO_BYTES,
    PDO_ID_STEP,
    PDO_INVALID,
    CobId,
    Index,
    Transmission,
)
from emulator.hardware.canopen.sdo import Objects

_NO_REMOTE_REQUEST = 1 << 30


class Direction(NamedTuple):
    """Transmit or receive, as the node sees it."""

    name: str
    first_cob_id: int
    communication: int
    mapping: int


TRANSMIT = Direction("TPDO", CobId.TPDO, Index.TPDO_COMMUNICATION, Index.TPDO_MAPPING)
RECEIVE = Direction("RPDO", CobId.RPDO, Index.RPDO_COMMUNICATION, Index.RPDO_MAPPING)


def _entry(address: Address, kind: str) -> int:
    return address.number << 16 | address.sub << 8 | int(kind[1:])


class Pdo:
    """One PDO of one node: its mapping entries, and the objects among them that we use."""

    def __init__(
        self,
        direction: Direction,
        number: int,
        node_id: int,
        entries: Sequence[int],
        kinds: Mapping[Address, str],
    ) -> None:
        self.direction = direction
        self.number = number
        self.cob_id = direction.first_cob_id + PDO_ID_STEP * (number - 1) + node_id
        self.entries = list(entries)
        self.addresses: list[Address] = []
        codes = "<"
        for entry in entries:
            address, bits = Address(entry >> 16, entry >> 8 & 0xFF), entry & 0xFF
            if address in kinds and entry == _entry(address, kinds[address]):
                self.addresses.append(address)
                codes += TYPE_CODES[kinds[address]]
            elif bits % 8:
                raise BusError(f"{self} maps {bits} bits of {address}; only whole bytes will do")
            else:
                codes += f"{bits // 8}x"
        self.format = struct.Struct(codes)

    def __str__(self) -> str:
        return f"{self.direction.name} {self.number}"

    def parameter(self, sub: int) -> Address:
        """An entry of its communication record."""
        return Address(self.direction.communication + self.number - 1, sub)


def packed(
    direction: Direction, numbers: Sequence[int], node_id: int, kinds: Mapping[Address, str]
) -> list[Pdo]:
    """A PDO for each number, with every object in the first that has room. Some stay empty."""
    groups: list[list[int]] = [[] for _ in numbers]
    for address, kind in kinds.items():
        entry = _entry(address, kind)
        for group in groups:
            if sum(other & 0xFF for other in [*group, entry]) <= 8 * PDO_BYTES:
                group.append(entry)
                break
        else:
            raise BusError(
                f"object {address} does not fit in its {len(numbers)} {direction.name}s; wire "
                "fewer signals to it, or allow more under [pdos] in the profile"
            )
    return [Pdo(direction, n, node_id, g, kinds) for n, g in zip(numbers, groups, strict=True)]


def as_found(
    objects: Objects,
    direction: Direction,
    numbers: Sequence[int],
    node_id: int,
    kinds: Mapping[Address, str],
) -> list[Pdo]:
    """A PDO for each number, as the node has it mapped. Those that add nothing are left empty."""
    pdos, missing = [], dict(kinds)
    for number in numbers:
        index = direction.mapping + number - 1
        entries = _read_mapping(objects, index) if missing else []
        used = {_entry(address, kind) for address, kind in missing.items()} & set(entries)
        # We would have to write something into an object whose meaning we do not know.
        if not used or (direction is RECEIVE and len(used) < len(entries)):
            entries = []
        pdos.append(Pdo(direction, number, node_id, entries, missing))
        missing = {key: kind for key, kind in missing.items() if key not in pdos[-1].addresses}
    for address, kind in missing.items():
        raise BusError(
            f"no usable {direction.name} carries object {address} as {kind}; correct the profile, "
            "or set pdos.fixed = false"
        )
    return pdos


def set_up(objects: Objects, pdo: Pdo, transmission: Transmission) -> None:
    """Invalidate, map, validate and read back. An empty PDO is only switched off."""
    identifier = pdo.parameter(1)
    found = objects.read_if_there(identifier, "u32")
    if found is None:
        if pdo.entries:
            raise BusError(f"has no {pdo}; list those it has under [pdos] in the profile")
        return
    if not found & PDO_INVALID:
        objects.write(identifier, "u32", found | PDO_INVALID)
    if not pdo.entries:
        return
    objects.write(pdo.parameter(2), "u8", transmission)
    index = pdo.direction.mapping + pdo.number - 1
    if _read_mapping(objects, index) != pdo.entries:
        objects.write(Address(index, 0), "u8", 0)
        for sub, entry in enumerate(pdo.entries, start=1):
            try:
                objects.write(Address(index, sub), "u32", entry)
            except BusError as error:
                wanted = Address(entry >> 16, entry >> 8 & 0xFF)
                raise BusError(
                    f"cannot map {entry & 0xFF} bits of object {wanted} into {pdo}: {error}; "
                    "check the object and its type in the profile"
                ) from None
        objects.write(Address(index, 0), "u8", len(pdo.entries))
    objects.write(identifier, "u32", found & _NO_REMOTE_REQUEST | pdo.cob_id)
    _verify(objects, pdo, transmission)


def _verify(objects: Objects, pdo: Pdo, transmission: Transmission) -> None:
    wanted = [pdo.cob_id, transmission, *pdo.entries]
    found = [
        objects.read(pdo.parameter(1), "u32") & ~_NO_REMOTE_REQUEST,
        objects.read(pdo.parameter(2), "u8"),
        *_read_mapping(objects, pdo.direction.mapping + pdo.number - 1),
    ]
    if found != wanted:
        found_text, wanted_text = (" ".join(f"{n:X}" for n in both) for both in (found, wanted))
        raise BusError(
            f"{pdo} reads back as {found_text} (identifier, type, mapping), and was set to "
            f"{wanted_text}; if the node keeps its own mapping, set pdos.fixed = true"
        )


def _read_mapping(objects: Objects, index: int) -> list[int]:
    count = objects.read_if_there(Address(index, 0), "u8") or 0
    return [objects.read(Address(index, sub), "u32") for sub in range(1, count + 1)]
