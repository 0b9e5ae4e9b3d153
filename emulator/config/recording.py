"""The [recording] table of a rig file."""

from emulator.config.schema import Table


class Recording(Table):
    """How a run is recorded."""
