"""A text file or a workbook as lines of cells, before any of them is taken for a heading."""

import csv
import re
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

from emulator.errors import InputError
from emulator.tables.numbers import decimal_mark, to_number
from emulator.tables.stamps import stamp_parts
from emulator.tables.text import LARGEST_FILE_BYTES, read_bytes, read_text
from emulator.tables.workbook import is_workbook, workbook_text

LONGEST_LINE = 100_000
#: Any run of blanks.
SPACES = " "
#: In the order that settles a tie.
SEPARATORS = ("\t", ";", ",", "|", SPACES, ":")

_COMMENT = re.compile(r'\s*"?(?:#(?!N/A|DIV/|VALUE!|REF!|NUM!|NAME\?)|%|!|//)+')
_BLANK = '` \t,;:|"\u00a0\f'
_WORD = re.compile(r'"([^"]*)"|([^ \t]+)')
_DATE_AND_TIME = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d(?:[.,]\d+)?(?:Z|[-+]\d\d:\d\d)?")
_SAMPLE_LINES = 60
_SAMPLE_CELLS = 200


@dataclass(frozen=True)
class Sheet:
    """The lines of a file that are not blank, and how to split them."""

    source: str
    lines: list[str]
    #: The file's line number, from 1, for each of `lines`.
    numbers: list[int]
    separator: str
    #: "." or ",", or "" where the file does not show which.
    decimal: str

    def cells(self, index: int) -> list[str]:
        """One line's cells, without a comment mark in front or empty cells behind."""
        return split(uncommented(self.lines[index]), self.separator)

    def number(self, cell: str) -> float | None:
        return to_number(cell, self.decimal)

    def where(self, index: int) -> str:
        return f"{self.source}, line {self.numbers[index]}"


def is_comment(line: str) -> bool:
    return bool(_COMMENT.match(line))


def uncommented(line: str) -> str:
    match = _COMMENT.match(line)
    return ('"' if '"' in match[0] else "") + line[match.end() :] if match else line


def is_value(cell: str) -> bool:
    """Whether a cell is a number or a timestamp."""
    return to_number(cell) is not None or any(stamp_parts(cell))


def split(line: str, separator: str) -> list[str]:
    if separator == SPACES:
        # A no-break space may stand between thousands, so it does not separate.
        words = [(quoted or bare).strip() for quoted, bare in _WORD.findall(line)]
        return [word for word in words if word]
    if separator == ":" and '"' not in line:
        line = _DATE_AND_TIME.sub(r'"\g<0>"', line)
    if '"' in line:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    else:
        cells = line.split(separator)
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def sample(lines: list[str]) -> list[str]:
    """Some lines with digits, from all through the file."""
    spread = lines[:: max(1, len(lines) // _SAMPLE_LINES)]
    return [line for line in spread if not is_comment(line) and re.search(r"\d", line)]


def read_sheet(path: str | Path, limit_bytes: int = LARGEST_FILE_BYTES) -> Sheet:
    """Read a delimited text file, or the first sheet of a workbook that holds numbers."""
    workbook = is_workbook(read_bytes(path, limit_bytes, head=8))
    text = workbook_text(Path(path)) if workbook else read_text(path, limit_bytes)
    if re.match(r"\s*<(!doctype|html|\?xml)", text[:200], re.IGNORECASE):
        raise InputError(f"{path}: is a web page, not a table; download the raw file")
    if "\u00a0" in text and not re.search("[,;\t]", text):  # columns pasted from a web page
        text = text.replace("\u00a0", " ")
    every = text.split("\n")
    del text
    numbers = [number for number, line in enumerate(every, 1) if line.strip(_BLANK)]
    lines = [every[number - 1] for number in numbers]
    if max(map(len, lines), default=0) > LONGEST_LINE:
        number = next(n for n in numbers if len(every[n - 1]) > LONGEST_LINE)
        raise InputError(
            f"{path}, line {number}: is longer than the limit of {LONGEST_LINE} characters; "
            "give one sample a line"
        )
    some = sample(lines)
    separator = "\t" if workbook else _separator(some)
    cells = (cell for line in some for cell in split(line, separator)[:_SAMPLE_CELLS])
    decimal = decimal_mark(cells) or ("." if workbook else "")
    return Sheet(str(path), lines, numbers, separator, decimal)


def _separator(lines: list[str]) -> str:
    """The separator that turns the most lines into equally long rows of values."""

    def score(separator: str) -> float:
        by_length: dict[int, float] = defaultdict(float)
        for line in lines:
            cells = split(line, separator)
            filled = [cell for cell in cells[:_SAMPLE_CELLS] if cell]
            if len(filled) > 1:
                by_length[len(cells)] += sum(map(is_value, filled)) / len(filled)
        return max(by_length.values(), default=0.0)

    scores = {separator: score(separator) for separator in SEPARATORS}
    best = max(scores.values())
    return next(mark for mark in SEPARATORS if scores[mark] >= 0.95 * best) if best else "\t"
