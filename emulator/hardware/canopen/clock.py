"""Placing a node's own time stamps on the master's clock."""

#: Two crystals differ by less than this, so the offset need never move faster.
MOST_DRIFT = 200e-6
#: An estimate this far ahead of its SYNC shows that the offset began from a delayed frame.
SLACK_S = 0.5e-3


class NodeClock:
    """Follows the median offset between the SYNCs as sent and the stamps that answer them.

    A SYNC held up in the host or a USB adapter samples late. At 1500 rpm, 0.1 ms is 0.016 rad,
    so the intervals between samples are better taken from the node.
    """

    def __init__(self, tick_s: float, modulus: int) -> None:
        self._tick_s = tick_s
        self._modulus = modulus
        self._ticks: int | None = None
        self._time_s = 0.0

    def sampled_s(self, ticks: int, sync_s: float, arrived_s: float) -> float:
        """When the sample stamped `ticks` was taken, between its SYNC and its arrival."""
        if self._ticks is None:
            time_s = sync_s
        else:
            elapsed_s = (ticks - self._ticks) % self._modulus * self._tick_s
            time_s = self._time_s + elapsed_s
            slew_s = MOST_DRIFT * elapsed_s
            time_s += min(max(sync_s - time_s, -slew_s), slew_s)
        self._ticks = ticks
        self._time_s = min(max(time_s, sync_s - SLACK_S), arrived_s)
        return self._time_s
