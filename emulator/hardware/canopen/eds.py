"""Checking a profile against the maker's electronic data sheet, before anything is sent.

Objects are looked up by index alone. The canopen package's reader builds the whole dictionary,
and fails on the wrong comment counts and private data types that real files have.
"""

import configparser
import re
from collections.abc import Mapping
from pathlib import Path

from emulator.config.canopen_profile import Address
from emulator.errors import InputError
from emulator.tables import read_text

_TYPES = {2: "i8", 3: "i16", 4: "i32", 5: "u8", 6: "u16", 7: "u32", 8: "f32"}
_SECTION = re.compile(r"([0-9a-f]{4})(?:sub([0-9a-f]{1,2}))?", re.I)


def check_against_eds(
    path: Path, inputs: Mapping[Address, str], outputs: Mapping[Address, str]
) -> None:
    """Raise InputError unless every object is there, of that type, and fit for its PDO."""
    entries = _read(path)
    for address, kind in {**inputs, **outputs}.items():
        entry = entries.get(address)
        if entry is None:
            raise InputError(f"{path} has no object {address}; name another in the profile")
        name = f"{path}: object {address} ({entry.get('parametername', 'unnamed')})"
        declared = _TYPES.get(_number(entry.get("datatype")), kind)
        access = entry.get("accesstype", "rw").lower()
        if declared != kind:
            raise InputError(f'{name} is {declared}, not {kind}; put type = "{declared}"')
        if _number(entry.get("pdomapping", "1")) == 0:
            raise InputError(f"{name} cannot be mapped into a PDO; name another in the profile")
        if access in (("ro", "const") if address in outputs else ("wo",)):
            raise InputError(f"{name} has access type {access}; name another in the profile")


def _read(path: Path) -> dict[Address, Mapping[str, str]]:
    lines = [line.strip() for line in read_text(path).splitlines()]
    first = next((n for n, line in enumerate(lines) if line.startswith("[")), len(lines))
    parser = configparser.RawConfigParser(strict=False, inline_comment_prefixes=";")
    parser.read_file(line for line in lines[first:] if re.match(r"\[.+\]|\w+\s*=", line))
    entries: dict[Address, Mapping[str, str]] = {}
    for title in parser.sections():
        match, section = _SECTION.fullmatch(title.strip()), parser[title]
        if match is None:
            continue
        number = int(match[1], 16)
        # A compact array describes all its members once.
        for sub in range(1, min(_number(section.get("compactsubobj")), 0xFE) + 1):
            entries[Address(number, sub)] = section
        entries[Address(number, int(match[2] or "0", 16))] = section
    if not entries:
        raise InputError(f"{path} lists no objects; give the maker's .eds file, or leave eds out")
    return entries


def _number(text: str | None) -> int:
    """Decimal or hexadecimal; anything else is -1."""
    try:
        return int(text or "", 16 if "x" in (text or "").lower() else 10)
    except ValueError:
        return -1
