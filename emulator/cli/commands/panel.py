"""`wave-emulator panel`."""

import os
import sys
from typing import Annotated

from cyclopts import Parameter

from emulator.cli.options import Json, Overrides


def panel(
    run: Annotated[str | None, Parameter(help="A run's folder, under way or finished.")] = None,
    *,
    rig: Annotated[str | None, Parameter(help="The rig to offer for a new run.")] = None,
    overrides: Overrides = (),
    as_json: Json = False,
) -> int:
    """Open the operator panel. Closing it does not touch a run."""
    arguments = [f"--set={override}" for override in overrides]
    arguments += [f"--rig={rig}"] if rig else []
    arguments += ["--json"] if as_json else []
    arguments += ["--", run] if run else []
    # The panel's program takes this process over, so that no module here depends on Qt.
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    os.execve(sys.executable, [sys.executable, "-P", "-m", "gui", *arguments], environment)
