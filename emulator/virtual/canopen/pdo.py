"""A virtual node's PDO, which can be remapped only in the order that CiA 301 lays down."""

import math

from emulator.config.canopen_profile import Address
from emulator.hardware.canopen.protocol import PDO_BYTES, PDO_INVALID, Transmission
from emulator.virtual.canopen.dictionary import Abort, AbortError, Dictionary, Entry

MOST_ENTRIES = 8
#: Transmission types up to this one wait for a SYNC.
LAST_SYNCHRONOUS = 240


class VirtualPdo:
    """Adds its communication and mapping records to a dictionary, and follows what they say."""

    def __init__(
        self, entries: Dictionary, communication: int, mapping: int, cob_id: int, receives: bool
    ) -> None:
        self._entries = entries
        self._mapping = mapping
        self._receives = receives
        self._identifier = Entry("u32", cob_id, on_write=self._check_identifier)
        self._transmission = Entry("u8", Transmission.AT_ONCE, on_write=self._require_off)
        self._timer_ms = Entry("u16", on_write=lambda _: self.rest())
        entries[Address(communication, 0)] = Entry("u8", 5, writable=False)
        entries[Address(communication, 1)] = self._identifier
        entries[Address(communication, 2)] = self._transmission
        entries[Address(communication, 5)] = self._timer_ms
        entries[Address(mapping, 0)] = Entry("u8", on_write=self._map)
        for sub in range(1, MOST_ENTRIES + 1):
            entries[Address(mapping, sub)] = Entry("u32", on_write=self._check_entry)
        self._mapped: list[Entry] = []
        self._syncs = 0
        #: A synchronous RPDO's data, until the next SYNC.
        self.held: bytes | None = None
        self.heard_s = math.inf

    @property
    def cob_id(self) -> int | None:
        """None while it is switched off or empty."""
        identifier = int(self._identifier.value)
        return None if identifier & PDO_INVALID or not self._mapped else identifier & 0x7FF

    @property
    def synchronous(self) -> bool:
        return self._transmission.value <= LAST_SYNCHRONOUS

    @property
    def size(self) -> int:
        return sum(entry.bits for entry in self._mapped) // 8

    def preset(self, addresses: list[Address]) -> None:
        """The mapping that the node has at power-up."""
        self._mapped = [self._entries[address] for address in addresses]
        self._entries[Address(self._mapping)].value = len(addresses)
        for sub, address in enumerate(addresses, start=1):
            word = address.number << 16 | address.sub << 8 | self._entries[address].bits
            self._entries[Address(self._mapping, sub)].value = word

    def due_at_sync(self) -> bool:
        """Count a SYNC; type n is sent at every nth."""
        self._syncs += 1
        return self.synchronous and self._syncs % max(int(self._transmission.value), 1) == 0

    def to_bytes(self) -> bytes:
        return b"".join(entry.to_bytes() for entry in self._mapped)

    def store(self, data: bytes) -> None:
        for entry in self._mapped:
            size = entry.bits // 8
            entry.store(data[:size])
            data = data[size:]

    def timed_out(self, now_s: float) -> bool:
        return 0 < self._timer_ms.value < 1000 * (now_s - self.heard_s)

    def rest(self) -> None:
        """The time-out runs only from the next frame on."""
        self.heard_s, self.held = math.inf, None

    def _require_off(self, _: int) -> None:
        if not int(self._identifier.value) & PDO_INVALID:
            raise AbortError(Abort.ACCESS)

    def _check_identifier(self, new: int) -> None:
        old = int(self._identifier.value)
        if not old & PDO_INVALID and (old ^ new) & 0x7FF:
            raise AbortError(Abort.VALUE)
        self.rest()

    def _check_entry(self, word: int) -> None:
        self._require_off(word)
        if self._mapped:
            raise AbortError(Abort.ACCESS)
        if word:
            self._entry_for(word)

    def _entry_for(self, word: int) -> Entry:
        entry = self._entries[Address(word >> 16, word >> 8 & 0xFF)]
        if not entry.mappable or entry.bits != word & 0xFF or self._receives > entry.writable:
            raise AbortError(Abort.NOT_MAPPABLE)
        return entry

    def _map(self, count: int) -> None:
        self._require_off(count)
        words = [self._entries.number(self._mapping, sub) for sub in range(1, count + 1)]
        if count > MOST_ENTRIES or sum(word & 0xFF for word in words) > 8 * PDO_BYTES:
            raise AbortError(Abort.PDO_TOO_LONG)
        self._mapped = [self._entry_for(word) for word in words]
