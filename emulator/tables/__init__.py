"""The one tolerant reader behind all text input."""

from emulator.tables.numbers import parse_number
from emulator.tables.reader import read_table
from emulator.tables.table import TextTable
from emulator.tables.text import read_bytes, read_text

__all__ = ["TextTable", "parse_number", "read_bytes", "read_table", "read_text"]
