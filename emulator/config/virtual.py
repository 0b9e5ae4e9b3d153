"""The [virtual] table of a rig file, which no controller may read."""

from typing import Annotated, Literal

from pydantic import Field

from emulator.config.schema import Count, NonNegative, Number, Positive, Table

MOST_DELAY_CYCLES = 31

InertiaError = Annotated[float, Field(strict=True, gt=-1, le=100)]


class Virtual(Table):
    """How the virtual rig departs from the data sheets. The defaults make a flawless rig."""

    emulator_inertia_error: InertiaError = 0.0
    pto_inertia_error: InertiaError = 0.0
    torque_gain: Positive = 1.0
    torque_lag_s: NonNegative = 0.0
    #: The PTO drive's own gain and lag, where they differ from the emulator's.
    pto_torque_gain: Positive | None = None
    pto_torque_lag_s: NonNegative | None = None
    command_delay_cycles: Annotated[int, Field(strict=True, ge=0, le=MOST_DELAY_CYCLES)] = 0
    emulator_coulomb_nm: NonNegative = 0.0
    emulator_viscous_nm_s: NonNegative = 0.0
    pto_coulomb_nm: NonNegative = 0.0
    pto_viscous_nm_s: NonNegative = 0.0
    #: Left out, the shaft rings at 200 Hz with a damping ratio of 0.1.
    shaft_stiffness_nm_per_rad: Positive | None = None
    shaft_damping_nm_s: NonNegative | None = None
    transducer_gain: Number = 1.0
    transducer_offset_nm: Number = 0.0
    #: RMS ahead of the filter, of white noise drawn afresh at transducer_noise_rate_hz.
    transducer_noise_nm: NonNegative = 0.0
    transducer_noise_rate_hz: Positive = 10000.0
    transducer_filter_s: NonNegative = 0.0
    encoder_sign: Literal[1, -1] = 1
    encoder_start_counts: Count = 0
    #: Of each machine with its drive, at rated torque and speed.
    machine_efficiency: Annotated[float, Field(strict=True, gt=0, le=1)] = 0.92
    seed: Count = 1
