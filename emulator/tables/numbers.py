"""Numbers as people, spreadsheets and Fortran write them."""

import math
import re
import unicodedata
from collections.abc import Iterable

from emulator.errors import InputError

_EVERYDAY = re.compile(r"-?[0-9]{1,20}(?:\.[0-9]{1,20})?(?:[eE][-+]?[0-9]{1,2})?")
_NUMBER = re.compile(r"([-+]?)([\d.,']*\d\.?)(?:[eEdD]([-+]?\d{1,3})|([-+]\d{3}))?", re.ASCII)
_GROUPED = {mark: re.compile(rf"[1-9]\d{{0,2}}(?:[{mark}']\d{{3}})+") for mark in ".,"}
#: 1,234 is a thousand in London and little more than one in Paris.
_EITHER_WAY = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_PLAIN = str.maketrans({"\u2212": "-", "\u2013": "-", **dict.fromkeys("\u00a0\u202f\u2009’", "'")})
_LONGEST = 400
_MISSING = {"", "nan", "-nan", "na", "n/a", "#n/a", "null", "none", "mm", "-", "--", "inf", "-inf"}


def is_missing(cell: str) -> bool:
    """Whether a cell is one of the usual marks for no value."""
    return cell.lower() in _MISSING


def is_ambiguous(cell: str) -> bool:
    """Whether a cell's comma may be a decimal mark or a thousands mark."""
    return "," in cell and bool(_EITHER_WAY.fullmatch(cell))


def to_number(text: str, decimal: str = ".") -> float | None:
    """The finite number in `text`, or None.

    `decimal` is the file's decimal mark, and matters only to a text like 1,234. Where it is ""
    (not known), such a text is no number.
    """
    if decimal != "," and _EVERYDAY.fullmatch(text):
        return float(text)
    text = text.strip()
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text.translate(_PLAIN))
    match = _NUMBER.fullmatch(text) if len(text) < _LONGEST else None
    # Fortran drops the letter before a three-digit exponent, but 10-100 is a range.
    if not match or (match[4] and not re.fullmatch(r"\d?\.\d{3,}", match[2])):
        return None
    digits = match[2]
    if _EITHER_WAY.fullmatch(text):
        if not decimal and "," in digits:
            return None
        mark = decimal or "."
    else:
        mark = _own_mark(digits)
    whole, _, fraction = digits.partition(mark)
    if _GROUPED["," if mark == "." else "."].fullmatch(whole):
        whole = re.sub(r"\D", "", whole)
    if not (whole + fraction).isdigit():
        return None
    value = float(f"{match[1]}{whole}.{fraction}e{match[3] or match[4] or 0}")
    return value if math.isfinite(value) else None


def _own_mark(digits: str) -> str:
    """The decimal mark is the last of the two, unless that one is repeated."""
    last, other = (",", ".") if digits.rfind(",") > digits.rfind(".") else (".", ",")
    return other if digits.count(last) > 1 else last


def decimal_mark(cells: Iterable[str]) -> str:
    """The decimal mark that these cells prove, or "" if they prove neither or both."""
    marks = {
        _own_mark(cell)
        for cell in cells
        if ("," in cell or "." in cell)
        and not _EITHER_WAY.fullmatch(cell)
        and to_number(cell) is not None
    }
    return marks.pop() if len(marks) == 1 else ""


def parse_number(text: str) -> float:
    """One finite number, with a decimal point or comma and an `E` or `D` exponent."""
    value = to_number(text, ",") if "," in text else to_number(text)
    if value is None:
        raise InputError(f"{text.strip()[:40]!r} is not a number")
    return value
