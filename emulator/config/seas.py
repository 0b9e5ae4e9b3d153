"""One entry of a rig file's [sea_states] table."""

from emulator.config.schema import Positive, Table


class SeaState(Table):
    """A sea at full scale."""

    hs_m: Positive
    tm_s: Positive
