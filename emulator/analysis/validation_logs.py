"""Forwards to `validation.logs`."""

from emulator.analysis.validation.logs import validate_log

__all__ = ["validate_log"]
