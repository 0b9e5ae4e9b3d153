"""Forwards to `validation.report`."""

from emulator.analysis.validation.report import report_path, summary_rows, write_report

__all__ = ["report_path", "summary_rows", "write_report"]
