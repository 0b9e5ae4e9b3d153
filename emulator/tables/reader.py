"""Finding the table in a sheet, and reading its numbers."""

import re
import warnings
from collections import Counter
from pathlib import Path

import numpy as np

from emulator.errors import InputError
from emulator.tables.arrays import check_count
from emulator.tables.header import read_header
from emulator.tables.numbers import is_ambiguous, is_missing
from emulator.tables.sheet import SPACES, Sheet, is_comment, is_value, read_sheet, sample
from emulator.tables.sheet import split as split_line
from emulator.tables.stamps import column_seconds, stamp_parts
from emulator.tables.table import TextTable
from emulator.tables.text import LARGEST_FILE_BYTES
from emulator.tables.units import plain_unit

MOST_TITLE_LINES = 2000

_CHUNK_LINES = 5000
_SUMMARY = re.compile(r"\W*(totals?|sum|mean|average|end)\b", re.IGNORECASE)


def read_table(path: str | Path, limit_bytes: int = LARGEST_FILE_BYTES) -> TextTable:
    """Read a table of numbers from text or xlsx, however it is set out."""
    return table_in(read_sheet(path, limit_bytes))


def table_in(sheet: Sheet) -> TextTable:
    """The table that a sheet holds."""
    width, filled, typical = _shape(sheet)
    start = _first_data_line(sheet, filled)
    width = max(width, _header_width(sheet, start))
    headings, names, units = read_header(sheet, start, width, filled)
    rows = _data_lines(sheet, start)
    check_count(len(rows) * width, sheet.source)
    stamps = [column for column in filled if any(stamp_parts(typical[column]))]
    body = _Body(sheet, rows, width, filled, stamps, units)
    return TextTable(
        source=sheet.source,
        values=body.values,
        lines=np.array(sheet.numbers)[rows],
        headings=tuple(headings),
        names=tuple(names),
        units=tuple("s" if column in stamps else unit for column, unit in enumerate(units)),
        preamble=tuple(sheet.lines[:start]),
        stamps=frozenset(stamps),
        faults=body.faults,
    )


def _starts_with_value(cell: str) -> bool:
    """A value, perhaps with its unit typed after it."""
    return is_value(cell) or is_value(re.sub(r"(?<=\d) ?[A-Za-z%/]{1,5}$", "", cell))


def _shape(sheet: Sheet) -> tuple[int, list[int], list[str]]:
    """The usual row's length, the columns in which it has values, and one such row."""
    rows = [
        sheet_row
        for line in sample(sheet.lines)
        if (sheet_row := split_line(line, sheet.separator))
    ]
    shapes = [
        (len(row), tuple(i for i, c in enumerate(row) if _starts_with_value(c))) for row in rows
    ]
    counts = Counter(shape for shape in shapes if shape[1])
    if not counts:
        raise InputError(
            f"{sheet.source}: holds no rows of numbers; check that it is the right file"
        )
    width, filled = max(counts, key=lambda shape: counts[shape] * len(shape[1]) ** 2)
    return width, list(filled), rows[shapes.index((width, filled))]


def _first_data_line(sheet: Sheet, filled: list[int]) -> int:
    def share(index: int) -> float:
        cells = sheet.cells(index)
        if is_comment(sheet.lines[index]) or cells == ["", *map(str, range(len(cells) - 1))]:
            return 0.0  # the second is the header that pandas gives to unnamed columns
        return sum(_starts_with_value(cells[c]) for c in filled if c < len(cells)) / len(filled)

    lines = range(min(len(sheet.lines), MOST_TITLE_LINES))
    start = next((index for index in lines if share(index) == 1), None)
    if start is None:
        raise InputError(
            f"{sheet.source}: no full row of numbers in the first {MOST_TITLE_LINES} lines"
        )
    # Damaged first rows must be reported, not taken for headings.
    while start > 0 and share(start - 1) > 0:
        cells = (sheet.cells(start - 1) + [""] * (filled[-1] + 1))[: filled[-1] + 1]
        gaps_only = all(is_missing(cells[c]) or is_value(cells[c]) for c in filled)
        under_header = (
            start > 1 and share(start - 2) == 0 and len(sheet.cells(start - 2)) > filled[-1]
        )
        if sheet.separator == SPACES and len(sheet.cells(start - 1)) <= filled[-1]:
            gaps_only = False  # a count of rows, say
        like_data = under_header or bool(re.search(r"\d\.\d|^[-+]?\d|^#", cells[0]))
        if not (gaps_only or (share(start - 1) >= 0.5 and like_data)):
            break
        if len(sheet.cells(start - 1)) == 1 and not under_header:
            break
        start -= 1
    return start


def _header_width(sheet: Sheet, start: int) -> int:
    """Headings can name last columns that most rows leave empty."""
    if start == 0 or sheet.separator == SPACES or is_comment(sheet.lines[start - 1]):
        return 0
    return min(len(sheet.cells(start - 1)), sheet.lines[start].count(sheet.separator) + 1)


def _data_lines(sheet: Sheet, start: int) -> list[int]:
    """Every line from `start` but comments, repeats of the header, and a footer."""
    header = set(sheet.lines[:start])
    rows = [
        index
        for index, line in enumerate(sheet.lines[start:], start)
        if line not in header and (line[0].isdigit() or not is_comment(line))
    ]
    for _ in range(min(len(rows) - 1, MOST_TITLE_LINES)):
        line, cells = sheet.lines[rows[-1]], sheet.cells(rows[-1])
        words_only = line.lstrip(' "')[:1].isalpha() and not any(map(is_value, cells))
        if not (words_only or _SUMMARY.match(line)):
            break
        rows.pop()
    return rows or [start]


class _Body:
    """The data lines as numbers, with the first fault in each column."""

    def __init__(
        self,
        sheet: Sheet,
        rows: list[int],
        width: int,
        filled: list[int],
        stamps: list[int],
        units: list[str],
    ) -> None:
        self.sheet, self.width, self.filled, self.units = sheet, width, filled, units
        self.values = np.full((len(rows), width), np.nan)
        self.faults: dict[int, tuple[int, str]] = {}
        self.stamp_cells: dict[int, list[str]] = {column: [] for column in stamps}
        for first in range(0, len(rows), _CHUNK_LINES):
            lines = [sheet.lines[index] for index in rows[first : first + _CHUNK_LINES]]
            if stamps or not self._read_clean(first, lines):
                for row, line in enumerate(lines, first):
                    self._read_line(row, line)
        self._read_stamps()

    def _read_clean(self, first: int, lines: list[str]) -> bool:
        """Read plain rows of numbers at numpy's speed; False if they need more care."""
        separator = None if self.sheet.separator == SPACES else self.sheet.separator
        if self.sheet.decimal == ",":
            if separator == "," or any("." in line for line in lines):
                return False
            lines = [line.replace(",", ".") for line in lines]
        try:
            with warnings.catch_warnings(action="ignore"):
                trimmed = [line.rstrip(separator) for line in lines]
                block = np.loadtxt(trimmed, delimiter=separator, comments=None, ndmin=2)
        except ValueError:
            return False
        if block.shape != (len(lines), self.width):
            return False
        self.values[first : first + len(lines)] = np.where(np.isfinite(block), block, np.nan)
        return True

    def _read_line(self, row: int, line: str) -> None:
        cells = split_line(
            line.partition(" #")[0] if self.sheet.separator == SPACES else line,
            self.sheet.separator,
        )
        count = (
            len(cells) if self.sheet.separator == SPACES else line.count(self.sheet.separator) + 1
        )
        if count <= self.filled[-1] or any(map(is_value, cells[self.width :])):
            cause = "the file is truncated or a value is missing"
            if count > self.width:
                cause = "look for a stray separator or two rows run together"
            for column in range(self.width):
                self._fault(
                    row, column, f"is in a row of {count} values, not {self.width}; {cause}"
                )
            for column_cells in self.stamp_cells.values():
                column_cells.append("")
            return
        numbers = []
        for column, cell in enumerate((cells + [""] * self.width)[: self.width]):
            if column in self.stamp_cells:
                self.stamp_cells[column].append(cell)
                numbers.append(np.nan)
            else:
                numbers.append(self._number(row, column, cell))
        self.values[row] = numbers

    def _number(self, row: int, column: int, cell: str) -> float:
        value = self.sheet.number(cell)
        if value is None and (typed := re.fullmatch(r"(.{0,40}\d) ?([A-Za-z%/]{1,5})", cell)):
            self.units[column] = self.units[column] or typed[2]
            if plain_unit(typed[2]) == plain_unit(self.units[column]):
                value = self.sheet.number(typed[1])
        if value is not None:
            return value
        if not cell:
            self._fault(row, column, "is empty, which leaves a gap; fill it in")
        elif is_ambiguous(cell):
            remedy = "the comma may mark decimals or thousands; save it with decimal points"
            self._fault(row, column, f"is {cell!r}, which is ambiguous: {remedy}")
        else:
            self._fault(row, column, f"is {cell[:40]!r}, not a number; mend it")
        return np.nan

    def _fault(self, row: int, column: int, fault: str) -> None:
        self.faults.setdefault(column, (row, fault))

    def _read_stamps(self) -> None:
        """A date and a time of day in neighbouring columns are one timestamp, kept in both."""
        cells = self.stamp_cells
        parts = {column: stamp_parts(next(filter(None, cells[column]), "")) for column in cells}
        for date in [column for column in cells if parts[column] == (True, False)]:
            for clock in (date + 1, date - 1):
                if parts.get(clock) == (False, True):
                    both = zip(cells[date], cells[clock], strict=True)
                    cells[date] = cells[clock] = [f"{d} {c}" if d and c else "" for d, c in both]
                    break
        for column, texts in cells.items():
            self.values[:, column] = column_seconds(texts)
            for row in np.flatnonzero(np.isnan(self.values[:, column]))[:1]:
                self._fault(
                    int(row), column, f"is {texts[row][:40]!r}, not a date or time; mend it"
                )
