"""Forwards to `validation.files`."""

from emulator.analysis.validation.files import ColumnMap, TimeScale

__all__ = ["ColumnMap", "TimeScale"]
