"""The tables of a rig file that describe the bench, at bench scale unless they say otherwise."""

import math
from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from emulator.config.schema import NonNegative, Number, Positive, Table

Fraction = Annotated[float, Field(strict=True, ge=0, le=1)]

#: Where the rig trips, unless [limits] says otherwise.
OVERSPEED_OF_MAX = 0.9
SHAFT_TORQUE_OF_RANGE = 0.95


def _require_rising(table: Table, *keys: str, strictly: bool = False) -> None:
    for lower, upper in pairwise(keys):
        low, high = getattr(table, lower), getattr(table, upper)
        if high < low or (strictly and high == low):
            relation = "below" if high < low else "equal to"
            raise ValueError(f"{upper} is {high:g}, {relation} {lower} {low:g}; it must be higher")


class Machine(Table):
    """A machine with its drive. The inertia is that of its whole side of the transducer."""

    rated_power_w: Positive
    rated_torque_nm: Positive
    max_torque_nm: Positive
    rated_speed_rpm: Positive
    max_speed_rpm: Positive
    inertia_kg_m2: Positive
    thermal_time_constant_s: Positive = 600.0
    max_temperature_c: Number = 130.0

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        _require_rising(self, "rated_torque_nm", "max_torque_nm")
        _require_rising(self, "rated_speed_rpm", "max_speed_rpm")
        return self

    @property
    def rated_speed_rad_s(self) -> float:
        return self.rated_speed_rpm * math.pi / 30

    @property
    def max_speed_rad_s(self) -> float:
        return self.max_speed_rpm * math.pi / 30


class Sensors(Table):
    """The encoder, on the emulator side, and the torque transducer."""

    encoder_counts_per_rev: Annotated[int, Field(strict=True, ge=64, le=2**32)]
    torque_range_nm: Positive


class DcBus(Table):
    """The common DC bus and its dump load."""

    nominal_v: Positive
    capacitance_f: Positive
    chopper_on_v: Positive
    chopper_off_v: Positive
    overvoltage_v: Positive
    undervoltage_v: Positive
    dump_resistance_ohm: Positive
    dump_rated_power_w: Positive
    dump_time_constant_s: Positive
    dump_max_temperature_c: Number = 300.0

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        levels = ("undervoltage_v", "nominal_v", "chopper_off_v", "chopper_on_v", "overvoltage_v")
        _require_rising(self, *levels, strictly=True)
        return self

    def chopper_duty(self, dump_w: float) -> float:
        """The share of the time that the resistor is switched in, at this mean power."""
        switched_in_v = (self.chopper_on_v + self.chopper_off_v) / 2
        return dump_w * self.dump_resistance_ohm / switched_in_v**2


class Limits(Table):
    """Trip levels. Those left out follow from the ratings."""

    #: Full scale, each way.
    stroke_m: Positive | None = None
    speed_rpm: Positive | None = None
    shaft_torque_nm: Positive | None = None
    torque_rate_nm_per_s: Positive | None = None
    #: Follow mode: how far the shaft's speed may stray from the floater's.
    tracking_rpm: Positive | None = None
    #: The longest gap between two cycles.
    stall_s: Annotated[float, Field(strict=True, gt=0, le=2)] = 0.25
    #: The oldest reading that the loop will act on.
    stale_s: Annotated[float, Field(strict=True, gt=0, le=2)] = 0.1


class Loop(Table):
    """The real-time loop."""

    rate_hz: Annotated[float, Field(strict=True, ge=20, le=20000)] = 1000.0
    mode: Literal["torque", "follow"] = "torque"
    ramp_s: Annotated[float, Field(strict=True, ge=0.1, le=600)] = 5.0
    #: SCHED_FIFO priority; 0 asks for none.
    priority: Annotated[int, Field(strict=True, ge=0, le=99)] = 80
    #: The core to pin the loop to.
    cpu: Annotated[int, Field(strict=True, ge=0)] | None = None
    #: Follow mode's feedback bandwidth; designed from the calibration when left out.
    follow_bandwidth_rad_s: Positive | None = None
    #: Of the filter that makes speed from encoder counts. Lower it for a coarse encoder.
    speed_filter_rad_s: Positive | None = None

    def ramp_for(self, duration_s: float) -> float:
        """The length of each ramp in a run of this length, both in bench time."""
        return min(self.ramp_s, duration_s / 4)


class Compensation(Table):
    """What the controller corrects for. With all four off, torque mode is the published method."""

    delay: bool = True
    friction: bool = True
    torque_gain: bool = True
    inertia: bool = True
    friction_factor: Fraction = 1.0
    friction_dead_band_rpm: NonNegative = 0.0
