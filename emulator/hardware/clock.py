"""When an encoder was sampled, by its own time stamps or by the round trip.

A SYNC held up in the host or a USB adapter samples late. At 1500 rpm, 0.1 ms is 0.016 rad.
"""

import math

#: Two crystals differ by less than this, so the offset need never move faster.
MOST_DRIFT = 200e-6
#: An estimate this far ahead of its SYNC shows that the offset began from a delayed frame.
SLACK_S = 0.5e-3
#: A reply may be later than usual by this share of the time since the last sample in use.
DOUBT_SHARE = 0.1
#: After this long any sample is used, so that doubt alone never makes the reading stale.
LONGEST_GAP_S = 0.04
#: How far one round trip moves the running median.
MEDIAN_STEP = 1.02


class NodeClock:
    """Follows the median offset between the SYNCs as sent and the stamps that answer them."""

    def __init__(self, tick_s: float, modulus: int, slack_s: float = SLACK_S) -> None:
        """A sample may be up to `slack_s` older than the SYNC or request that it answers."""
        self._slack_s = slack_s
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
        self._time_s = min(max(time_s, sync_s - self._slack_s), arrived_s)
        return self._time_s


class RoundTripGate:
    """For a node without stamps: passes over samples whose time is in doubt.

    A slow round trip does not tell whether the SYNC or the reply was held up. The doubt matters
    less the older the last sample is, so a bus that has turned slow is soon believed again.
    """

    def __init__(self) -> None:
        self._usual_s = math.inf
        self._passed_s = -math.inf

    def sampled_s(self, sync_s: float, arrived_s: float) -> float | None:
        """When the sample was taken, or None if it is better left out."""
        round_trip_s = arrived_s - sync_s
        excess_s = max(round_trip_s - self._usual_s, 0.0)
        lowest_s, highest_s = self._usual_s / MEDIAN_STEP, self._usual_s * MEDIAN_STEP
        first = math.isinf(self._usual_s)
        self._usual_s = round_trip_s if first else min(max(round_trip_s, lowest_s), highest_s)
        doubtful = excess_s > DOUBT_SHARE * (sync_s - self._passed_s)
        if doubtful and arrived_s - self._passed_s < LONGEST_GAP_S:
            return None
        self._passed_s = sync_s
        return sync_s + excess_s / 2
