"""Scatter tables: how often each sea state occurs at a site."""

import re
from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from emulator.config.seas import HIGHEST_M, PeriodKind
from emulator.errors import InputError
from emulator.tables import TextTable
from emulator.tables.numbers import is_missing
from emulator.tables.reader import table_in
from emulator.tables.sheet import SPACES, Sheet, is_comment, is_value, read_sheet
from emulator.tables.units import plain_name, split_heading, unit_size
from emulator.waves.ndbc import BuoyFile, buoy_file

LARGEST_SCATTER_BYTES = 50_000_000
#: The bins into which observations are counted, as in IEC TS 62600-101.
HEIGHT_BIN_M, PERIOD_BIN_S = 0.5, 1.0

_HEIGHTS = (
    *("hs", "hm0", "hmo", "significant wave height", "wave height"),
    *("swh", "wvht", "hsig", "vhm0", "height", "h"),
)
_PERIODS: dict[PeriodKind, tuple[str, ...]] = {
    "tp": ("tp", "peak period", "peak wave period", "dpd", "pp1d", "vtpk"),
    "te": ("te", "energy period", "tm-10", "vtm10"),
    "tm": ("tm", "tm01", "t01", "t1", "mean period"),
    "tz": ("tz", "tm02", "t02", "t2", "zero crossing period", "apd", "vtm02"),
}
_SHARES = (
    *("share", "weight", "weights", "probability", "prob", "p", "occurrence", "occurrences"),
    *("percent", "percentage", "hours", "count", "counts", "frequency", "fraction", "n"),
)
_LONGEST_PERIOD_S = 100.0
_MOST_TITLE_LINES = 50
_MOST_MATRIX_LINES = 200
_BIN_REMEDY = "give a number or a range"
_TOTAL = re.compile(r"\W*(total|sum|all|Σ)", re.IGNORECASE)
_RANGE = re.compile(r"[\[(]?([\d.,]+) ?(?:-|–|to|\.\.|;|, ) ?([\d.,]+)[\])]?")


class ScatterBin(NamedTuple):
    hs_m: float
    period_s: float
    period_kind: PeriodKind
    #: Of all the time; a table's shares add up to 1.
    share: float

    @property
    def sea(self) -> str:
        """SEA text for a JONSWAP sea of this height and period."""
        return f"jonswap:hs={self.hs_m:.6g},{self.period_kind}={self.period_s:.6g}"


def read_scatter(path: str | Path, period_kind: PeriodKind | None = None) -> list[ScatterBin]:
    """The sea states that occur, from a list, a matrix (CSV or xlsx) or an NDBC stdmet file.

    `period_kind` chooses among a list's period columns, and says what a matrix's periods are. A
    table that does not say is read as Tp, as WEC-Sim reads it. Observations, which have no column
    of shares, are counted into bins.
    """
    return scatter_in(read_sheet(path, LARGEST_SCATTER_BYTES), period_kind)


def scatter_in(sheet: Sheet, period_kind: PeriodKind | None = None) -> list[ScatterBin]:
    """As `read_scatter`, for a file that is already open."""
    if buoy := buoy_file(sheet):
        bins = _from_buoy(buoy)
    elif (head := _matrix_head(sheet)) is not None:
        bins = _from_matrix(sheet, head, period_kind)
    else:
        bins = _from_list(table_in(sheet), period_kind)
    bins = [entry for entry in bins if entry.share > 0]
    if not bins:
        raise InputError(f"{sheet.source}: no sea state in it has a share above zero")
    total = sum(entry.share for entry in bins)
    return [entry._replace(share=entry.share / total) for entry in bins]


def _checked(where: str, entry: ScatterBin) -> ScatterBin:
    if not 0 <= entry.share < 1e15:
        raise InputError(f"{where}: a share is {entry.share:g}; it must be zero or more")
    if entry.share and not 1e-6 <= entry.hs_m <= HIGHEST_M:
        raise InputError(
            f"{where}: a height is {entry.hs_m:g}; give metres, above 0 and up to {HIGHEST_M:g}"
        )
    if entry.share and not 0.01 <= entry.period_s <= _LONGEST_PERIOD_S:
        raise InputError(
            f"{where}: a period is {entry.period_s:g}; "
            f"give seconds, above 0 and up to {_LONGEST_PERIOD_S:g}"
        )
    return entry


def _counted(observations: list[tuple[float, float]], kind: PeriodKind) -> list[ScatterBin]:
    counts = Counter((h // HEIGHT_BIN_M, t // PERIOD_BIN_S) for h, t in observations)
    return [
        ScatterBin((row + 0.5) * HEIGHT_BIN_M, (column + 0.5) * PERIOD_BIN_S, kind, count)
        for (row, column), count in sorted(counts.items())
    ]


def _from_buoy(buoy: BuoyFile) -> list[ScatterBin]:
    if buoy.has_spectra:
        raise InputError(
            f"{buoy.sheet.source}: holds spectra, not a scatter table; give the station's stdmet "
            "file, or replay these hour by hour"
        )
    column, kind = buoy.period_column()
    summaries = (buoy.summary(record, column) for record in range(len(buoy.rows)))
    bins = _counted([summary for summary in summaries if summary], kind)
    return [_checked(buoy.sheet.source, entry) for entry in bins]


def is_scatter(sheet: Sheet) -> bool:
    """Whether headings name a wave height and a period, or a matrix has a corner of its own."""
    periods = [name for names in _PERIODS.values() for name in names]
    for index in range(min(len(sheet.lines), _MOST_TITLE_LINES)):
        cells = sheet.cells(index)
        is_heading = not is_comment(sheet.lines[index]) and not any(map(sheet.number, cells))
        if is_heading and _names_any(cells, periods) and _names_any(cells, _HEIGHTS):
            return True
    head = _matrix_head(sheet)
    if head is None or len(sheet.lines) > _MOST_MATRIX_LINES:
        return False
    corner = sheet.cells(head)[0]
    return not corner or bool(re.search(r"\b(hs|hm0|t[pez])(\b|_)", corner, re.IGNORECASE))


def _find(table: TextTable, names: tuple[str, ...]) -> int | None:
    """MHKiT's hindcasts number their site, as in peak_period_0."""
    return table.find(*names, *(f"{name} 0" for name in names if " " in name))


def _from_list(table: TextTable, asked: PeriodKind | None) -> list[ScatterBin]:
    kinds = [asked] if asked else list(_PERIODS)
    found = [(kind, _find(table, _PERIODS[kind])) for kind in kinds]
    found.append((kinds[0], table.find("period", "wave period", "t")))
    kind, period = next((pair for pair in found if pair[1] is not None), found[0])
    height = _find(table, _HEIGHTS)
    if height is None or period is None:
        missing = "Hs" if height is None else " or ".join(k.capitalize() for k in kinds)
        raise InputError(
            f"{table.source}: has no column {missing}; a scatter table has columns such as "
            "Hs, Tp and share, or is a matrix with periods along the top and heights down the side"
        )
    heights_m = table.column(height) * _height_size(table.source, table.units[height])
    periods_s = table.column(period)
    share = _share_column(table)
    shares = np.ones(len(heights_m)) if share is None else table.column(share)
    bins = [
        _checked(table.where(row), ScatterBin(float(h), float(t), kind, float(p)))
        for row, (h, t, p) in enumerate(zip(heights_m, periods_s, shares, strict=True))
    ]
    if share is not None:
        return bins
    others = [i for i in table.numeric if i not in (height, period) and table.names[i]]
    if table.stamps or len(bins) > 200:
        return _counted([entry[:2] for entry in bins], kind)
    for index in others:
        if not any(index == _find(table, names) for names in _PERIODS.values()):
            raise InputError(
                f"{table.source}: no column is known to hold the shares; if {table.label(index)} "
                "does, call it share"
            )
    return bins


def _share_column(table: TextTable) -> int | None:
    named = table.find(*_SHARES)
    like = (
        index
        for index, heading in enumerate(table.headings)
        if re.search(r"%|occur|probab|weight|hours|share", heading, re.IGNORECASE)
    )
    return next(like, None) if named is None else named


def _height_size(source: str, unit: str) -> float:
    size = unit_size(unit or "m", "length")
    if size is None:
        raise InputError(f"{source}: the unit of wave height is {unit!r}; give it in m")
    return size


def _label(sheet: Sheet, cell: str) -> float | None:
    """A bin's value, or the middle of a range such as 0.5-1.0."""
    cell = re.sub(r" ?[ms]$", "", cell)
    if (value := sheet.number(cell)) is not None:
        return value
    match = _RANGE.fullmatch(cell)
    low, high = (sheet.number(match[1]), sheet.number(match[2])) if match else (None, None)
    return None if low is None or high is None else (low + high) / 2


def _matrix_head(sheet: Sheet) -> int | None:
    """The line of labels along the top: the first with numbers, if they rise or fall in turn."""
    for index in range(min(len(sheet.lines) - 1, _MOST_TITLE_LINES)):
        cells = sheet.cells(index)
        labels = [_label(sheet, cell) for cell in cells]
        steps = np.diff([label for label in labels if label is not None])
        if len(steps) == 0 or is_comment(sheet.lines[index]):
            continue
        no_corner = sheet.separator == SPACES and len(sheet.cells(index + 1)) > len(cells)
        has_corner = not is_value(cells[0]) or (labels[0] == 0 and len(steps) > 2)
        in_turn = np.all(steps > 0) or np.all(steps < 0)
        above = sheet.cells(index - 1) if index else []
        is_list = _names_any(above, _HEIGHTS) and len(above) >= len(cells) and all(above[1:])
        return index if (has_corner or no_corner) and in_turn and not is_list else None
    return None


def _names_any(cells: list[str], names: Iterable[str]) -> bool:
    found = {plain_name(split_heading(cell)[0].removesuffix("_0")) for cell in cells}
    return not found.isdisjoint(map(plain_name, names))


def _from_matrix(sheet: Sheet, head: int, asked: PeriodKind | None) -> list[ScatterBin]:
    top = sheet.cells(head)
    if sheet.separator == SPACES:
        top = ["", *(cell for cell in top if _label(sheet, cell) is not None)]
    columns = {
        c: label for c, cell in enumerate(top) if c and (label := _label(sheet, cell)) is not None
    }
    # The side's labels may stand to the right of its title.
    below = sheet.cells(head + 1)[: min(columns)]
    side = next(
        (c for c, cell in enumerate(below) if _label(sheet, cell) is not None), min(columns) - 1
    )
    for cell in top[side + 1 :]:
        if _label(sheet, cell) is None and not _TOTAL.match(cell):
            raise InputError(f"{sheet.where(head)}: {cell[:40]!r} is no bin; {_BIN_REMEDY}")
    titles = [cell for index in range(head + 1) for cell in sheet.cells(index)]
    corner = " ".join(cell for cell in sheet.cells(head) if _label(sheet, cell) is None)
    kind = asked or _kind_in(corner) or _kind_in(" ".join(titles)) or "tp"
    # A corner reads "rows \ columns".
    periods_down = bool(
        re.match(r"\W*(t[pemz]?|period)(\b|_)", corner, re.I)
        and re.search(r"\b(hs|hm0|height)", corner, re.I)
    )
    stated = re.search(r"(?:hs|hm0|height) ?[\[(](\w+)[\])]", " ".join(titles), re.IGNORECASE)
    size = _height_size(sheet.source, stated[1] if stated else "")
    bins = []
    for index in range(head + 1, len(sheet.lines)):
        cells = sheet.cells(index) + [""] * len(top)
        label = _label(sheet, cells[side])
        if is_comment(sheet.lines[index]) or _TOTAL.match(cells[side]):
            continue
        if label is None:
            if cells[side] and any(sheet.number(cells[c]) for c in columns):
                raise InputError(
                    f"{sheet.where(index)}: {cells[side][:40]!r} is no bin; {_BIN_REMEDY}"
                )
            continue
        _check_length(sheet, index, max(columns) + 1)
        for column, across in columns.items():
            cell = cells[column].removesuffix("%")
            share = 0.0 if is_missing(cell) else sheet.number(cell)
            if share is None:
                raise InputError(f"{sheet.where(index)}: {cell[:40]!r} is not a number; mend it")
            height, period = (across, label) if periods_down else (label, across)
            bins.append(
                _checked(sheet.where(index), ScatterBin(height * size, period, kind, share))
            )
    return bins


def _check_length(sheet: Sheet, index: int, width: int) -> None:
    """An empty cell means zero, but a row that stops short was cut."""
    line = sheet.lines[index]
    count = (
        len(sheet.cells(index)) if sheet.separator == SPACES else line.count(sheet.separator) + 1
    )
    if count < width:
        raise InputError(
            f"{sheet.where(index)}: has {count} cells, not {width}; the file is truncated "
            "or a value is missing"
        )


def _kind_in(text: str) -> PeriodKind | None:
    words = text.lower().replace("_", " ")
    for kind, names in _PERIODS.items():
        if any(re.search(rf"\b{name}\b", words) for name in names):
            return kind
    return None
