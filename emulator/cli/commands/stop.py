"""`wave-emulator stop`."""

from typing import Annotated

from cyclopts import Parameter

from emulator.cli.options import Json, LiveRun
from emulator.cli.output import DONE, FAILED, show

LONGEST_WAIT_S = 900.0


def stop(
    run: LiveRun = None,
    *,
    quick: Annotated[bool, Parameter(help="Brake at once, without the closing ramp.")] = False,
    as_json: Json = False,
) -> int:
    """Stop a run and wait until the shaft is at rest. This is no emergency stop."""
    from emulator.bench.client import Client
    from emulator.cli.live import status_lines

    client = Client(run)
    (client.quick_stop if quick else client.stop)()
    found = client.wait(LONGEST_WAIT_S)
    show(found, status_lines(found), as_json=as_json)
    return FAILED if found["outcome"] == "tripped" else DONE
