"""Validation: how closely a bench moved like the ideal floater under the same forces."""

from emulator.analysis.validation.logs import validate_log
from emulator.analysis.validation.result import Validation
from emulator.analysis.validation.runs import validate_run
from emulator.analysis.validation.trace import compare_with_trace

__all__ = ["Validation", "compare_with_trace", "validate_log", "validate_run"]
