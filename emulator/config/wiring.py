"""The [hardware] table of a rig file: which device carries which signal."""

from emulator.config.schema import Table


class Wiring(Table):
    """The devices of a bench. A rig file without this table runs on the virtual rig."""
