"""Durations as users write them."""

import re

from emulator.errors import InputError

LONGEST_S = 366 * 86400.0
_UNIT_S = {"": 1.0, "ms": 1e-3, "s": 1.0, "min": 60.0, "h": 3600.0, "d": 86400.0}
_PATTERN = re.compile(r"\s*((?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)\s*([a-z]*)\s*")


def parse_duration(value: str | float) -> float:
    """Seconds in `90`, `"8min"` or `"72h"`."""
    match = _PATTERN.fullmatch(str(value).lower())
    if match and match[2] in _UNIT_S:
        seconds = float(match[1]) * _UNIT_S[match[2]]
        if 0 < seconds <= LONGEST_S:
            return seconds
    raise InputError(
        f"{value!r} is not a duration; write it like 90, 8min or 72h, above zero and up to a year"
    )


def format_duration(seconds: float) -> str:
    """`h:mm:ss`."""
    minutes, second = divmod(round(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{second:02}"
