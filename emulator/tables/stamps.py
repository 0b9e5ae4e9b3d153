"""Dates and times of day, as seconds."""

import re
from collections.abc import Sequence
from datetime import UTC, datetime
from functools import lru_cache

import numpy as np

DAY_S = 86400.0
_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_STAMP = re.compile(
    r"(?P<date>\d{4}([-/.])\d\d?\2\d\d?|\d\d?([-/.])\d\d?\3\d{4}|\d\d?/\d\d?/\d\d"
    r"|\d\d?[- ][a-z]{3,9}[- ]\d{4})?[T_ ]{0,3}"
    r"(?:(?P<first>\d\d?):(?P<second>\d\d)(?::(?P<third>\d\d))?(?:[.,](?P<fraction>\d{1,12}))?"
    r" ?(?P<half>[ap]m)? ?(?:Z|UTC|GMT)?(?:(?P<sign>[-+])(?P<zone>\d\d):?(?P<minutes>\d\d)?)?)?",
    re.IGNORECASE | re.ASCII,
)


def stamp_parts(cell: str) -> tuple[bool, bool]:
    """Whether a cell is a timestamp with a date, and whether with a time of day."""
    match = _STAMP.fullmatch(cell)
    return (bool(match["date"]), bool(match["first"])) if match else (False, False)


def to_seconds(cell: str, *, day_first: bool = True) -> float:
    """Seconds since 1970 (UTC unless an offset is given), or since midnight; else NaN."""
    match = _STAMP.fullmatch(cell)
    if not match or not (match["date"] or match["first"]):
        return np.nan
    seconds = _midnight_s(match["date"], day_first) if match["date"] else 0.0
    if not match["first"]:
        return seconds
    hour, minute, second = int(match["first"]), int(match["second"]), int(match["third"] or 0)
    if match["fraction"] and not match["third"]:  # a spreadsheet's mm:ss.0
        hour, minute, second = 0, hour, minute
    if match["half"]:
        hour = hour % 12 + (12 if match["half"].lower() == "pm" else 0)
    if match["sign"]:
        offset_s = 3600 * int(match["zone"]) + 60 * int(match["minutes"] or 0)
        seconds -= offset_s if match["sign"] == "+" else -offset_s
    return seconds + 3600 * hour + 60 * minute + second + float(f"0.{match['fraction'] or 0}")


@lru_cache(maxsize=64)
def _midnight_s(date: str, day_first: bool) -> float:
    first, middle, last = re.split(r"[-/. ]", date.lower())
    if len(first) == 4:
        year, month, day = first, middle, last
    elif day_first or middle.isalpha():
        day, month, year = first, middle, last
    else:
        month, day, year = first, middle, last
    try:
        number = _MONTHS.index(month[:3]) + 1 if month.isalpha() else int(month)
        return datetime(full_year(int(year)), number, int(day), tzinfo=UTC).timestamp()
    except ValueError:
        return np.nan


def full_year(year: int) -> int:
    """Two digits mean 1970 to 2069."""
    return year if year >= 100 else year + (1900 if year >= 70 else 2000)


def column_seconds(cells: Sequence[str]) -> np.ndarray:
    """A column of timestamps. Times of day with no date run on past midnight.

    01/02/2024 has two readings. A log is unbroken, so the reading is taken in which every date
    exists and the column spans the least time.
    """
    ends = [cells[0], cells[len(cells) // 2], cells[-1]]

    def doubt(day_first: bool) -> tuple[int, float]:
        seconds = np.array([to_seconds(cell, day_first=day_first) for cell in ends])
        valid = seconds[np.isfinite(seconds)]
        return -len(valid), float(np.ptp(valid)) if len(valid) else 0.0

    day_first = doubt(True) <= doubt(False)
    seconds = np.array([to_seconds(cell, day_first=day_first) for cell in cells])
    if not stamp_parts(cells[0])[0]:
        seconds[1:] += DAY_S * np.cumsum(np.diff(seconds) < -0.9 * DAY_S)
    return seconds


def format_stamp(seconds: float) -> str:
    """To the minute, in UTC."""
    return datetime.fromtimestamp(seconds, UTC).replace(tzinfo=None).isoformat(timespec="minutes")
