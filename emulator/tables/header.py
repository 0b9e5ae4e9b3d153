"""Column names and units, from the lines above a table's data."""

import re

from emulator.errors import InputError
from emulator.tables.sheet import SEPARATORS, SPACES, Sheet, is_comment, split, uncommented
from emulator.tables.stamps import stamp_parts
from emulator.tables.units import is_unit, split_heading

_MOST_LINES_BACK = 12
_LONGEST_SPACED_HEADER = 4000
_UNIT_IN_BRACKETS = re.compile(r"[\[({].*[\])}]")
#: Where a row is set out with spaces, headings are parted by wide gaps, or end with a unit.
_WORD_PATTERNS = (
    r"[^\s\[(]+(?:\s*(?:\[[^\]]*\]|\([^)]*\)))?|\[[^\]]*\]|\([^)]*\)",
    r"\S+(?: \S+)*",
    r"[^\s\[(][^\[(]{0,80}(?:\[[^\]]*\]|\([^)]*\))",
)


def read_header(
    sheet: Sheet, start: int, width: int, filled: list[int]
) -> tuple[list[str], list[str], list[str]]:
    """Headings, names and units for data that starts at line `start` and fills those columns."""
    above = range(start - 1, max(start - 1 - _MOST_LINES_BACK, -1), -1)
    plain = [index for index in above if not is_comment(sheet.lines[index])]
    headings, unit_row = None, None
    # A comment is the header only where no plain line will do.
    for index in plain + [index for index in above if index not in plain]:
        if unit_row is None and _is_unit_row(sheet.cells(index)):
            unit_row = _fit(sheet, index, width, filled) or _padded(sheet.cells(index), width)
        elif headings := _fit(sheet, index, width, filled):
            if unit_row is None and index + 1 < start and _is_unit_row(sheet.cells(index + 1)):
                unit_row = _padded(sheet.cells(index + 1), width)
            break
        elif index in plain[:1]:
            _refuse_doubled_columns(sheet, index, width)
    if not headings and unit_row and not all(map(_is_unit_cell, filter(None, unit_row))):
        headings, unit_row = unit_row, None  # short names, such as w and M
    headings = headings or [""] * width
    names, units = map(list, zip(*map(split_heading, headings), strict=True))
    for column, cell in enumerate(unit_row or []):
        unit = cell[1:-1].strip() if _UNIT_IN_BRACKETS.fullmatch(cell) else cell
        if unit not in ("", "-") and not is_unit(units[column]):
            units[column] = unit
    return headings, names, units


def _padded(cells: list[str], width: int) -> list[str]:
    return (cells + [""] * width)[:width]


def _is_unit_cell(cell: str) -> bool:
    return is_unit(cell) or bool(_UNIT_IN_BRACKETS.fullmatch(cell))


def _is_unit_row(cells: list[str]) -> bool:
    # t, w and h are likelier to be time, ω and height than tonnes, watts and hours.
    filled = [cell for cell in cells if cell]
    units = list(filter(_is_unit_cell, filled))
    if not filled or filled[0].lower() in ("t", "w", "h") or "S" in filled[1:]:
        return False
    return len(units) > len(filled) / 2 and any(cell != "1" for cell in units)


def _fit(sheet: Sheet, index: int, width: int, filled: list[int]) -> list[str] | None:
    """A line's cells, one for each column, if it can be split so."""
    line = uncommented(sheet.lines[index])
    if not any(character.isalpha() for character in line):
        return None
    if sheet.separator != SPACES:
        cells = _padded(split(line, sheet.separator), width)
        # An index column often has no heading.
        if all(cells[column] for column in filled[1:] or filled):
            return cells
    ways = [split(line, mark) for mark in SEPARATORS if mark not in (SPACES, ":")]
    if sheet.separator in (SPACES, "\t"):
        if '"' in line:
            ways.append(split(line, SPACES))
        ways += [re.findall(pattern, line[:_LONGEST_SPACED_HEADER]) for pattern in _WORD_PATTERNS]
    for way in ways:
        words = [word.strip() for word in way if word.strip()]
        if len(words) == width - 1 and sheet.separator == SPACES:
            words = _over_date_and_time(words, split(sheet.lines[-1], SPACES))
        if len(words) == width:
            return words
        if len(words) == len(filled) > 1:
            by_column = dict(zip(filled, words, strict=True))
            return [by_column.get(column, "") for column in range(width)]
    cells = sheet.cells(index)
    if sheet.separator != SPACES and sum(map(bool, cells)) > max(1, len(filled) / 2):
        return _padded(cells, width) if sheet.decimal or sheet.separator != "," else None
    return None


def _over_date_and_time(words: list[str], row: list[str]) -> list[str]:
    """One heading may stand over a timestamp that its own space has cut in two."""
    for column, cell in enumerate(row[: len(words)]):
        if stamp_parts(cell) == (True, False):
            return words[: column + 1] + words[column:]
    return words


def _refuse_doubled_columns(sheet: Sheet, index: int, width: int) -> None:
    count = len(sheet.cells(index))
    if sheet.separator == "," and not sheet.decimal and 1 < count < width:
        raise InputError(
            f"{sheet.where(index)}: names {count} columns, but the rows have {width}, so commas "
            "seem to be both separator and decimal mark; save the file with semicolons"
        )
