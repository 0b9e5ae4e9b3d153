"""Lists of numbers on a command line."""

import math
from collections.abc import Iterable

from emulator.errors import InputError

MOST_IN_RANGE = 1000


def parse_values(option: str, texts: Iterable[str]) -> list[float]:
    """The numbers in texts such as `10e3,20e3,40e3` or FIRST:LAST:COUNT, as in `-60e3:0:4`."""
    values: list[float] = []
    for text in texts:
        for item in text.replace("\u2212", "-").replace(",", " ").split() or [""]:
            values += _item(option, text, item)
    return values


def _item(option: str, text: str, item: str) -> list[float]:
    digits = item.split(":")[0]
    if len(digits) > 1 and digits.isdigit() and digits.startswith("0"):
        raise InputError(f"{option} {text}: a comma separates values; write 30000, not 30,000")
    try:
        numbers = [float(part) for part in item.split(":")]
    except ValueError:
        numbers = []
    if all(map(math.isfinite, numbers)):
        if len(numbers) == 1:
            return numbers
        if len(numbers) == 3 and numbers[2] in range(2, MOST_IN_RANGE + 1):
            first, last, count = numbers
            step = (last - first) / (count - 1)
            return [float(f"{first + step * i:.9g}") for i in range(int(count) - 1)] + [last]
    raise InputError(
        f"{option} {text}: give numbers, like 10e3,20e3,40e3, or FIRST:LAST:COUNT with a count "
        f"from 2 to {MOST_IN_RANGE}, like 10e3:50e3:5"
    )
