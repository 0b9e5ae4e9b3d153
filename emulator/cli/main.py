"""The entry point: runs a command, and turns errors into one line and an exit status."""

import importlib
import io
import os
import pkgutil
import sys
from collections.abc import Sequence

from cyclopts import App, CycloptsError, Parameter

from emulator.cli import commands
from emulator.cli.output import BAD_INPUT, fail
from emulator.errors import InputError

INTERRUPTED = 130


def _version() -> str:
    from importlib.metadata import version

    return version("wave-emulator")


def _app(arguments: Sequence[str]) -> App:
    app = App(
        name="wave-emulator",
        help="Controller for dry test benches of wave energy power take-offs.",
        help_format="plaintext",
        version=_version,
        default_parameter=Parameter(negative=()),
        result_action="return_value",
    )
    modules = {m.name.replace("_", "-"): m.name for m in pkgutil.iter_modules(commands.__path__)}
    asked = [name for name in arguments[:1] if name in modules]
    for name in asked or modules:
        module = importlib.import_module(f"{commands.__name__}.{modules[name]}")
        app.command(getattr(module, modules[name]), name=name)
    return app


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command and return its exit status."""
    arguments = list(sys.argv[1:] if arguments is None else arguments)
    # The matrices here are small, and spinning BLAS threads would steal the loop's core.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if isinstance(sys.stdout, io.TextIOWrapper):  # not every terminal can show N·m
        sys.stdout.reconfigure(errors="replace")
    try:
        return _app(arguments)(arguments, exit_on_error=False, print_error=False) or 0
    except (InputError, CycloptsError) as error:
        message = str(error)
    except OSError as error:
        message = f"{error.filename}: {error.strerror}" if error.filename else str(error)
    except KeyboardInterrupt:
        return INTERRUPTED
    fail(message, as_json="--json" in arguments)
    return BAD_INPUT
