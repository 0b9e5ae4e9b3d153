"""`wave-emulator status`."""

from emulator.cli.options import Json, LiveRun
from emulator.cli.output import DONE, show


def status(run: LiveRun = None, *, as_json: Json = False) -> int:
    """Show how a run is going, or how it ended."""
    from emulator.bench.client import run_status
    from emulator.cli.live import status_lines

    found = run_status(run)
    show(found, status_lines(found), as_json=as_json)
    return DONE
