"""Files of the US National Data Buoy Center: spectra, and hourly summaries."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import lru_cache
from pathlib import Path

import numpy as np

from emulator.config.seas import PeriodKind
from emulator.errors import InputError
from emulator.tables.numbers import is_missing
from emulator.tables.sheet import Sheet, is_comment, read_sheet
from emulator.tables.stamps import DAY_S, format_stamp, full_year, stamp_parts, to_seconds
from emulator.tables.text import read_bytes

LARGEST_BUOY_BYTES = 50_000_000
HOUR_S = 3600.0

_HEADER = re.compile(rb"YY\W{1,12}MM\W{1,12}DD", re.IGNORECASE)
#: Real densities pass 99 m²/Hz, so in a spectrum only this marks a missing value.
_MISSING_DENSITY = 999.0
_MISSING_SUMMARY = 99.0
#: Breaking holds the density above 0.3 Hz under about 0.2 m²/Hz.
_HIGHEST_TAIL_M2_PER_HZ = 5.0
_MOST_TITLE_LINES = 50
#: The dominant period is the peak's, and the average period is √(m₀/m₂).
_PERIODS: dict[str, PeriodKind] = {"DPD": "tp", "APD": "tz"}


@dataclass(frozen=True)
class BuoyFile:
    """The rows of an NDBC file, in its own order. Values are read only from the rows asked for."""

    sheet: Sheet
    header: list[str]
    #: For each record, the index of its line in `sheet`, and seconds since 1970.
    rows: list[int]
    times_s: np.ndarray

    @property
    def has_spectra(self) -> bool:
        return "WVHT" not in self.header

    @property
    def _first_value(self) -> int:
        return _date_columns(self.header)

    def spectrum(self, record: int) -> tuple[np.ndarray, np.ndarray] | None:
        """Frequencies in Hz and densities in m²/Hz, or None where the buoy gave none."""
        index = self.rows[record]
        if "SEP_FREQ" in self.header:
            cells = self.sheet.cells(index)[self._first_value + 1 :]
            # The file's longest row is no guide, as a station's bands can change.
            neighbours = self.rows[max(0, record - 1) : record + 2]
            counts = [len(self.sheet.cells(i)) - self._first_value - 1 for i in neighbours]
            is_cut = record == len(self.rows) - 1 and len(cells) < max(counts)
            if is_cut or len(cells) < 4 or len(cells) % 2 or not cells[-1].endswith(")"):
                raise InputError(
                    f"{self.sheet.where(index)}: the row is truncated; fetch the file again"
                )
            bands, cells = [cell.strip("()") for cell in cells[1::2]], cells[0::2]
        else:
            bands, cells = self.header[self._first_value :], self._cells(index)[self._first_value :]
        if any(map(is_missing, cells)):
            return None
        frequency_hz, density = (
            np.array([self._number(index, c) for c in row]) for row in (bands, cells)
        )
        if np.any(density == _MISSING_DENSITY) or np.any(density >= 9999):
            return None
        if (
            np.any(density < 0)
            or np.any(np.diff(frequency_hz, prepend=0) <= 0)
            or frequency_hz[-1] > 100
        ):
            raise InputError(
                f"{self.sheet.where(index)}: frequencies must rise, and densities cannot be "
                "negative; the file is damaged"
            )
        if frequency_hz[-1] > 0.3 and np.median(density[-5:]) > _HIGHEST_TAIL_M2_PER_HZ:
            raise InputError(
                f"{self.sheet.where(index)}: these are no wave densities, but look like directions "
                "(swdir, swr1, swr2); give the station's swden file"
            )
        return frequency_hz, density

    def summary(self, record: int, period: str) -> tuple[float, float] | None:
        """Wave height in m and the period of that name in s, or None where either is missing."""
        index = self.rows[record]
        row = self._cells(index)
        cells = [row[self.header.index(name)] for name in ("WVHT", period)]
        if any(map(is_missing, cells)):
            return None
        height_m, period_s = (self._number(index, cell) for cell in cells)
        usable = 0 < height_m < _MISSING_SUMMARY and 0 < period_s < _MISSING_SUMMARY
        return (height_m, period_s) if usable else None

    def check_end(self) -> None:
        """Refuse a file whose last row was cut short, whichever record is wanted."""
        if self.has_spectra:
            self.spectrum(len(self.rows) - 1)
        else:
            self._cells(self.rows[-1])

    def period_column(self) -> tuple[str, PeriodKind]:
        """The best period that the summaries give."""
        for name, kind in _PERIODS.items():
            if name in self.header and any(self.summary(r, name) for r in range(len(self.rows))):
                return name, kind
        raise InputError(
            f"{self.sheet.source}: no row has both a wave height and a period; "
            "this station measured no waves then"
        )

    def usable(self, records: np.ndarray) -> Iterator[int]:
        """Those of `records` that hold waves."""
        period = "" if self.has_spectra else self.period_column()[0]
        for record in map(int, records):
            if self.summary(record, period) if period else self.spectrum(record):
                yield record

    def find(self, wanted: str | None) -> int:
        """The record that a number from 1 or a date means; by default, the first with waves."""
        source, count = self.sheet.source, len(self.rows)
        if wanted is None:
            candidates, what = np.arange(count), "in the file"
        elif wanted.isdecimal():
            if len(wanted) > 9 or not 1 <= int(wanted) <= count:
                raise InputError(
                    f"{source}: has no record {wanted}; give 1 to {count}, or a date such as "
                    f"{format_stamp(self.times_s[0])}"
                )
            candidates = np.array([int(wanted) - 1])
            what = f"in record {wanted} (line {self.sheet.numbers[self.rows[candidates[0]]]})"
        else:
            candidates, what = self._near(wanted), f"at {wanted}"
        record = next(self.usable(candidates), None)
        if record is None:
            raise InputError(
                f"{source}: wave data is missing {what}; the file runs from "
                f"{format_stamp(self.times_s.min())} to {format_stamp(self.times_s.max())} UTC"
            )
        return record

    def _near(self, wanted: str) -> np.ndarray:
        """A day's records in order, or those within the hour of a time, nearest first."""
        after_s = self.times_s - moment_s(wanted)
        whole_day = not stamp_parts(_with_minutes(wanted))[1]
        inside = (after_s >= 0) & (after_s < DAY_S) if whole_day else np.abs(after_s) < HOUR_S
        # An hour named without minutes means the record taken in that hour.
        in_hour = _with_minutes(wanted) != wanted.strip()
        order = np.lexsort((np.abs(after_s), (after_s < 0) & in_hour))
        return order[inside[order]]

    def _cells(self, index: int) -> list[str]:
        cells = self.sheet.cells(index)
        # Files of the year in which TIDE was added hold rows from before it.
        least = len(self.header) - (self.header[-1] == "TIDE")
        if not least <= len(cells) <= len(self.header):
            raise InputError(
                f"{self.sheet.where(index)}: has {len(cells)} values under {len(self.header)} "
                "headings; the file is truncated or damaged"
            )
        return cells

    def _number(self, index: int, cell: str) -> float:
        value = self.sheet.number(cell)
        if value is None:
            raise InputError(f"{self.sheet.where(index)}: {cell[:40]!r} is not a number; mend it")
        return value


def _with_minutes(text: str) -> str:
    return re.sub(r"(\d[T_ ]\d\d?)$", r"\1:00", text.strip())


def moment_s(text: str) -> float:
    """Seconds since 1970 for a date that a user gives, year first."""
    seconds = to_seconds(_with_minutes(text))
    if np.isnan(seconds) or not re.match(r"\s*\d{4}\D", text):
        raise InputError(f"{text!r} is not a date; write it like 2018-01-05T12:40, in UTC")
    return seconds


def _date_columns(header: list[str]) -> int:
    return 5 if header[4:5] in (["MM"], ["MN"]) else 4


def read_buoy(path: Path) -> BuoyFile | None:
    """An NDBC file, or None for any other. A plan may name it for every hour, so it is kept."""
    if not _HEADER.search(read_bytes(path, head=8192).replace(b"\0", b"")):
        return None
    return _read_once(path, hash(read_bytes(path, LARGEST_BUOY_BYTES)))


@lru_cache(maxsize=1)
def _read_once(path: Path, _content_hash: int) -> BuoyFile | None:
    return buoy_file(read_sheet(path))


def buoy_file(sheet: Sheet) -> BuoyFile | None:
    """The sheet's records, or None if it is not NDBC's."""
    for start in range(min(len(sheet.lines), _MOST_TITLE_LINES)):
        header = [cell.upper() for cell in sheet.cells(start)]
        if header[:1] in (["YY"], ["YYYY"]) and header[1:4] == ["MM", "DD", "HH"]:
            break
    else:
        return None
    _refuse_without_waves(sheet, header)
    rows = []
    for index in range(start + 1, len(sheet.lines)):
        line = sheet.lines[index]
        if line.lstrip(' "')[:2].upper() == "YY" or is_comment(line):
            # Yearly files are often joined, and the years may differ in their columns.
            again = [cell.upper() for cell in sheet.cells(index)]
            if again[1:4] == header[1:4] and again[1:] != header[1:]:
                raise InputError(f"{sheet.where(index)}: the columns change here; split the file")
        elif not line.lstrip(' "').lower().startswith("yr"):
            rows.append(index)
    if not rows:
        raise InputError(f"{sheet.source}: has a header but no records; the file is truncated")
    times_s = np.array([_time_s(sheet, index, _date_columns(header)) for index in rows])
    buoy = BuoyFile(sheet, header, rows, times_s)
    buoy.check_end()
    return buoy


def _refuse_without_waves(sheet: Sheet, header: list[str]) -> None:
    rest = header[_date_columns(header) :]
    bands = [sheet.number(cell) for cell in rest]
    if "WVHT" in rest or "SEP_FREQ" in rest or (len(bands) > 2 and all(bands[:3])):
        return
    is_wind = bool({"GDR", "GSP", "GST", "WSPD", "SPD"} & set(rest))
    raise InputError(
        f"{sheet.source}: is an NDBC {'wind file (cwind)' if is_wind else 'file'} with no waves "
        f"in it, only {' '.join(rest[:6]) or 'dates'}; "
        "give the station's swden, data_spec or stdmet file"
    )


def _time_s(sheet: Sheet, index: int, count: int) -> float:
    try:
        cells = sheet.cells(index)[:count]
        year, month, day, hour, minute = [int(c.removesuffix(".0")) for c in cells] + [0] * (
            5 - count
        )
        return datetime(full_year(year), month, day, hour, minute, tzinfo=UTC).timestamp()
    except (ValueError, OverflowError):
        raise InputError(
            f"{sheet.where(index)}: does not start with a date and time; "
            "the file is truncated or damaged"
        ) from None


def hourly_seas(path: str | Path, start: str | None = None, end: str | None = None) -> list[str]:
    """SEA text for each hour from `start` to `end` inclusive, in time order, to replay as a plan.

    Each hour gives its first record with waves. An hour with none is left out.
    """
    buoy = read_buoy(Path(path))
    if buoy is None:
        raise InputError(f"{path}: is not an NDBC file, whose header starts with YY MM DD hh")
    first_s = moment_s(start) if start else -np.inf
    last_s = moment_s(end) if end else np.inf
    if end and not stamp_parts(end.strip())[1]:  # a day or an hour counts to its end
        last_s += (DAY_S if _with_minutes(end) == end.strip() else HOUR_S) - 1
    order = np.argsort(buoy.times_s, kind="stable")
    inside = order[(buoy.times_s[order] >= first_s) & (buoy.times_s[order] <= last_s)]
    by_hour: dict[float, float] = {}
    for record in buoy.usable(inside):
        by_hour.setdefault(buoy.times_s[record] // HOUR_S, buoy.times_s[record])
    if not by_hour:
        raise InputError(
            f"{path}: has no waves from {start or 'its start'} to {end or 'its end'}; it runs from "
            f"{format_stamp(buoy.times_s.min())} to {format_stamp(buoy.times_s.max())} UTC"
        )
    return [f"{path}:record={format_stamp(time_s)}" for time_s in by_hour.values()]
