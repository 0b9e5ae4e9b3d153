"""The [recording] table of a rig file."""

from typing import Annotated

from pydantic import Field, model_validator

from emulator.config.schema import NonNegative, Table

TripSeconds = Annotated[float, Field(strict=True, ge=0, le=60)]


class Recording(Table):
    """How a run is recorded. Times are bench time."""

    #: Rows per second; left out, one row per cycle. Below 5 Hz the filter alone would hold back
    #: more than the second that a kill may cost.
    rate_hz: Annotated[float, Field(strict=True, ge=5, le=1e6)] | None = None
    #: A decimated record keeps every cycle for this long before and after each trip.
    before_trip_s: TripSeconds = 5.0
    after_trip_s: TripSeconds = 10.0
    #: The most that one damaged file can cost.
    segment_s: Annotated[float, Field(strict=True, ge=1, le=3600)] = 60.0
    #: Free space at which the run warns, and at which it stops the rig.
    disk_warn_mb: NonNegative = 1000.0
    disk_stop_mb: NonNegative = 100.0
    #: A program and its arguments, run when the rig trips or the run ends.
    notify: tuple[str, ...] = ()
    notify_timeout_s: Annotated[float, Field(strict=True, gt=0, le=3600)] = 30.0

    @model_validator(mode="before")
    @classmethod
    def _command_is_a_list(cls, data: object) -> object:
        if isinstance(data, dict) and isinstance(data.get("notify"), str):
            raise ValueError(
                'notify is text, and no shell splits it; write it like ["./mail.sh", "lab"]'
            )
        return data

    def decimation(self, loop_rate_hz: float) -> int:
        """Cycles per row: the most that still gives at least `rate_hz`."""
        return max(1, int(loop_rate_hz / self.rate_hz + 1e-9)) if self.rate_hz else 1
