"""A table of numbers that remembers where each one came from."""

from dataclasses import dataclass, field

import numpy as np

from emulator.errors import InputError, suggestion
from emulator.tables.units import plain_name

#: No quantity on a bench is larger, and arithmetic on anything smaller stays finite.
LARGEST_VALUE = 1e30


@dataclass(frozen=True)
class TextTable:
    """Columns of numbers. A cell that holds none is NaN, and `column` refuses it by line."""

    source: str
    #: One row per data line.
    values: np.ndarray
    #: The file's line number, from 1, for each row.
    lines: np.ndarray
    #: For each column: its heading as written, that heading less its unit, and the unit; or "".
    headings: tuple[str, ...]
    names: tuple[str, ...]
    units: tuple[str, ...]
    #: Title and comment lines above the data.
    preamble: tuple[str, ...] = ()
    #: The columns that held timestamps, now in seconds.
    stamps: frozenset[int] = frozenset()
    #: For a column, its first unreadable row and what was wrong there.
    faults: dict[int, tuple[int, str]] = field(default_factory=dict)
    #: What `lines` counts: a binary file has rows.
    line_word: str = "line"

    @property
    def has_header(self) -> bool:
        return any(self.names)

    @property
    def numeric(self) -> list[int]:
        """The columns that hold any number."""
        return np.flatnonzero(np.isfinite(self.values).any(axis=0)).tolist()

    def where(self, row: int) -> str:
        """The start of a message about one row."""
        return f"{self.source}, {self.line_word} {self.lines[row]}"

    def label(self, index: int) -> str:
        """A column, for messages."""
        return self.headings[index] or f"column {index + 1}"

    def find(self, *names: str) -> int | None:
        """The column with the first of these names, whatever its case, punctuation and unit."""
        for name in filter(None, map(plain_name, names)):
            for known in (self.headings, self.names):
                for index, candidate in enumerate(known):
                    if plain_name(candidate) == name:
                        return index
        return None

    def choose(self, column: str | int) -> int:
        """The column that a user means by a name, or by a number from 1."""
        text = str(column).strip()
        exact = [
            i for i, both in enumerate(zip(self.headings, self.names, strict=True)) if text in both
        ]
        if len(exact) > 1:
            numbers = " and ".join(str(index + 1) for index in exact)
            raise InputError(f"{self.source}: columns {numbers} are all {text}; choose by number")
        index = exact[0] if exact else self.find(text)
        if index is not None:
            return index
        if text.isdecimal() and len(text) < 9 and 1 <= int(text) <= len(self.names):
            return int(text) - 1
        remedy = f"give a number from 1 to {len(self.names)}"
        if self.has_header:
            remedy = suggestion(text, filter(None, self.names))
        raise InputError(f"{self.source}: has no column {text}; {remedy}")

    def column(self, index: int) -> np.ndarray:
        """One column's values, all finite."""
        values = self.values[:, index]
        bad = np.flatnonzero(~(np.abs(values) <= LARGEST_VALUE))
        if len(bad):
            row = int(bad[0])
            fault_row, fault = self.faults.get(index, (-1, ""))
            if fault_row != row:
                fault = f"is {values[row]:g}, not a usable number; mend it"
            raise InputError(f"{self.where(row)}: {self.label(index)} {fault}")
        return values.copy()
