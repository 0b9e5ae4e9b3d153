"""A user's PTO law: a Python file that defines `def force(state) -> float`."""

import inspect
import math
import sys
import traceback
from collections.abc import Callable
from contextlib import redirect_stdout
from dataclasses import dataclass
from numbers import Real
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

from emulator.errors import InputError
from emulator.tables import read_text

_MODULE = "wave_emulator_user_law"


class LawState(NamedTuple):
    """What a law is told, all at full scale. Motion and excitation are positive upward."""

    time_s: float
    heave_m: float
    velocity_m_s: float
    elevation_m: float
    excitation_force_n: float
    #: The force that the PTO is delivering, positive against rising.
    pto_force_n: float


@dataclass(frozen=True)
class Law:
    """Gives the PTO force in N, positive against rising.

    Whatever goes wrong in the user's code, a result that is no finite number included, comes out
    as an InputError that names the file. What it prints goes to stderr, clear of any JSON.
    """

    path: Path
    force: Callable[[LawState], Any]

    def __call__(self, state: LawState) -> float:
        try:
            with redirect_stdout(sys.stderr):
                result = self.force(state)
            if isinstance(result, Real) and not isinstance(result, bool) and math.isfinite(result):
                return float(result)
        except (Exception, SystemExit) as error:  # noqa: BLE001
            raise InputError(
                f"{_failure(self.path, error)}, at t = {state.time_s:.3f} s; correct the law"
            ) from None
        raise InputError(
            f"{self.path}: force(state) returned {repr(result)[:80]} at t = {state.time_s:.3f} s; "
            "it must return one finite number, in N"
        )


def load_law(path: str | Path) -> Law:
    """Run the file afresh, so that a law which keeps state in its globals starts from nothing."""
    path = Path(path)
    source = read_text(path)
    module = ModuleType(_MODULE)
    module.__file__ = str(path)
    # Dataclasses look their module up by name, and a law may import the files beside it.
    sys.modules[_MODULE] = module
    folder = str(path.resolve().parent)
    sys.path.append(folder)
    try:
        with redirect_stdout(sys.stderr):
            exec(compile(source, str(path), "exec"), vars(module))
    except (Exception, SystemExit) as error:  # noqa: BLE001
        raise InputError(f"{_failure(path, error)}; correct the law") from None
    finally:
        sys.path.remove(folder)
    force = getattr(module, "force", None)
    if not callable(force) or not _takes_one_argument(force):
        raise InputError(
            f"{path}: found no function force of one argument; define force(state), returning "
            "the PTO force in N, positive against rising"
        )
    return Law(path, force)


def _takes_one_argument(function: Callable[..., Any]) -> bool:
    try:
        inspect.signature(function).bind(None)
    except (TypeError, ValueError):
        return False
    return True


def _failure(path: Path, error: BaseException) -> str:
    """The error, after the last line of the user's file that it passed through."""
    frames = traceback.extract_tb(error.__traceback__)
    lines = [frame.lineno for frame in frames if frame.filename == str(path)]
    text = str(error)
    if isinstance(error, SyntaxError) and error.filename == str(path):
        lines, text = [error.lineno], error.msg
    where = f"{path}, line {lines[-1]}" if lines else str(path)
    return f"{where}: {type(error).__name__}: {text}"
