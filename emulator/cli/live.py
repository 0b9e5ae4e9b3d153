"""Showing a bench run on a terminal, while it goes and once it has ended."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any

from emulator.cli.output import note, progress, warn
from emulator.config.duration import format_duration


def rig_label(status: Mapping[str, Any]) -> str:
    return "VIRTUAL RIG" if status["virtual"] else "HARDWARE"


def _error_text(status: Mapping[str, Any]) -> str:
    error = status["speed_error"]
    return "-" if error is None else f"{100 * error:.2f} %"


@contextmanager
def watching(title: str) -> Iterator[dict[str, Any]]:
    """Gives the `on_status` and `on_event` of a run. A terminal that has gone does not stop it."""
    with progress(title) as update:

        def on_status(status: dict[str, Any]) -> None:
            text = (
                f"{rig_label(status)}  {status['state']}  {format_duration(status['time_s'])}  "
                f"{status['latest']['speed_rpm'] or 0:+6.0f} rpm  error {_error_text(status)}"
            )
            with suppress(OSError):
                update(
                    min((status["time_s"] + 1 / status["rate_hz"]) / status["duration_s"], 1), text
                )

        def on_event(event: dict[str, Any]) -> None:
            with suppress(OSError):
                if event["kind"] == "warning":
                    warn(event["text"])
                elif event["kind"] == "trip":
                    note(f"TRIPPED at {event['time_s']:.3f} s: {event['text']}")

        yield {"on_status": on_status, "on_event": on_event}


def status_lines(status: Mapping[str, Any]) -> list[str]:
    lines = [
        f"{status['rig']} ({rig_label(status)}, {status['mode']} mode): {status['state']} at "
        f"{format_duration(status['time_s'])} of {format_duration(status['duration_s'])}"
    ]
    if trip := status["trip"]:
        lines += [f"First cause, at {trip['time_s']:.3f} s: {trip['text']}.", trip["remedy"]]
    if status["stop_reason"]:
        lines.append(f"Stopped because {status['stop_reason']}.")
    return [
        *lines,
        f"Speed error     {_error_text(status)}, against the ideal floater under measured torque",
        f"Cycles          {status['cycles']} at {status['rate_hz']:g} Hz, "
        f"{status['missed_cycles']} missed; p99 lateness {status['lateness_p99_us']:.0f} µs, "
        f"work {status['compute_p99_us']:.0f} µs",
        f"Limits met      emulator {status['emulator_saturated_cycles']} cycles, PTO "
        f"{status['pto_saturated_cycles']} cycles; cable slack {status['slack_events']} times",
        f"Record          {status['folder']}",
    ]
