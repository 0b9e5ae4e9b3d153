"""Forwards to `validation.trace`."""

from emulator.analysis.validation.trace import compare_with_trace

__all__ = ["compare_with_trace"]
