"""Compiling kernels, and the one-element structured arrays that they work on."""

import hashlib
import os
import sys
from collections.abc import Callable
from enum import EnumMeta
from pathlib import Path
from typing import Any, TypeAlias, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numba.extending import is_jitted
from platformdirs import user_cache_path

#: A one-element structured array: the cheapest way to hand named fields from Python to a kernel.
Struct: TypeAlias = np.ndarray
#: The element of a `Struct`, as kernels pass it to one another.
Record: TypeAlias = Any

Function = TypeVar("Function", bound=Callable[..., Any])

_CACHE = Path(os.environ.get("NUMBA_CACHE_DIR") or user_cache_path("wave-emulator") / "kernels")
_digests: dict[str, str] = {}


class _Announcer(event.Listener):
    """Tells a person at a terminal why nothing seems to happen."""

    told = False

    def on_start(self, _event: object) -> None:
        if not self.told and sys.stderr is not None and sys.stderr.isatty():
            print("Compiling kernels; only the first use takes this long.", file=sys.stderr)
        self.told = True

    def on_end(self, _event: object) -> None:
        """The wait is over, which shows by itself."""


event.register("numba:compile", _Announcer())


def struct(dtype: np.dtype, **values: Any) -> Struct:
    """A zeroed `Struct` with the given fields set."""
    array = np.zeros(1, dtype)
    for name, value in values.items():
        array[name] = value
    return array


def layout(*floats: str, **others: Any) -> np.dtype:
    """A structured dtype: float64 fields by position, fields of any other type by keyword."""
    return np.dtype([*((name, "f8") for name in floats), *others.items()], align=True)


def kernel(function: Function) -> Function:
    """Compile on first use, and cache the result for the user rather than beside the source.

    Numba's own cache misses an edit to a kernel that another file's kernel calls, and would run
    the old code. So the cache folder is named after the source of every kernel and enum that the
    module has imported by name. Share constants between kernel modules as enums for that reason.
    """
    previous = numba.config.CACHE_DIR  # type: ignore[attr-defined]
    numba.config.CACHE_DIR = str(_CACHE / _digest(function.__module__))  # type: ignore[attr-defined]
    try:
        return cast(Function, numba.njit(cache=True, error_model="numpy")(function))
    except RuntimeError:  # nowhere to write a cache
        return cast(Function, numba.njit(error_model="numpy")(function))
    finally:
        numba.config.CACHE_DIR = previous  # type: ignore[attr-defined]


def direct(function: Function, *examples: Any) -> Function:
    """The kernel for arguments of just these types, which it then does not look up on each call.

    That halves the cost of a call with several structs. It does not check them either.
    """
    return cast(Function, cast(Any, function).compile(tuple(map(numba.typeof, examples))))


def _digest(module_name: str) -> str:
    if module_name not in _digests:
        module = sys.modules[module_name]
        imported = {
            value.__module__
            for value in vars(module).values()
            if is_jitted(value) or isinstance(value, EnumMeta)
        }
        digest = hashlib.sha256(Path(module.__file__ or "").read_bytes())
        for name in sorted(imported - {module_name}):
            if name.startswith("emulator."):
                digest.update(_digest(name).encode())
        _digests[module_name] = digest.hexdigest()[:16]
    return _digests[module_name]
