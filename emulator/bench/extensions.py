"""The extensions that a rig file asks for."""

from emulator.bench.extension import Extension
from emulator.bench.preparation import Preparation


def extensions_for(ready: Preparation, first_start_s: float, first_step: int) -> list[Extension]:
    """The run begins within step `first_step`, which starts at bench time `first_start_s`."""
    return []
