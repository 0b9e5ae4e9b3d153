"""Which stretch of a run is on show: the latest of a live one, or any of a finished one."""

import math

from PyQt6.QtWidgets import QScrollBar

from gui.desk import Desk
from gui.feed import Feed
from gui.history import SPANS_S, Envelope, Trace
from gui.plots import Timeline

#: In a longer stretch, each slice's mean is no longer an operating point.
LONGEST_TRAIL_S = 60.0
_NOTHING = Envelope(SPANS_S[0]).trace()


class Browser:
    def __init__(self, desk: Desk, position: QScrollBar) -> None:
        self._desk, self._position = desk, position
        self._asked: tuple[Feed, float, float] | None = None
        self._window: tuple[Trace, Timeline] | None = None
        #: Grows whenever a stretch has been read from the disk.
        self.version = 0

    def stretch(self, span_s: float) -> tuple[Trace, Timeline, Trace]:
        """What the trends show, their time axis, and the machines' trail."""
        feed = self._desk.feed
        browsing = feed is not None and not feed.live and span_s < feed.end_s
        self._position.setVisible(browsing)
        if feed and browsing:
            self._read(feed, span_s)
            if self._window:
                return *self._window, self._window[0] if span_s <= LONGEST_TRAIL_S else _NOTHING
        else:
            self._asked = self._window = None
        trace = feed.history.trace(span_s) if feed else _NOTHING
        trail = feed.history.trace(SPANS_S[0]) if feed and feed.live else _NOTHING
        if feed and not feed.live and not browsing:
            whole = feed.history.trace(math.inf)
            return whole, Timeline(0.0, 0.0, max(feed.end_s, 1.0)), trail
        if math.isinf(span_s):  # the axis grows in steps, so that it is seldom redrawn
            steps = math.ceil(math.log(max(trace.end_s / SPANS_S[0], 1), 1.1))
            return trace, Timeline(0.0, 0.0, SPANS_S[0] * 1.1**steps), trail
        return trace, Timeline(trace.end_s, -span_s, 0.0), trail

    def _read(self, feed: Feed, span_s: float) -> None:
        position = self._position
        position.setRange(0, math.ceil(feed.end_s - span_s))
        position.setPageStep(round(span_s))
        position.setSingleStep(round(span_s / 10))
        if self._asked is None or self._asked[0] is not feed:
            position.setValue(position.maximum())
            self._window = None
        asked = (feed, float(position.value()), span_s)

        def done(trace: Trace) -> None:
            if self._asked == asked:
                self._window = trace, Timeline(0.0, asked[1], asked[1] + span_s)
            self.version += 1

        if asked != self._asked and "Record" not in self._desk.busy:
            self._asked = asked
            self._desk.job("Record", lambda: feed.read_window(asked[1], span_s), done)
