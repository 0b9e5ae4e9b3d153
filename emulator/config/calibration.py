"""Calibration files: what `commission` measured, and all that the controller knows of its rig."""

from pathlib import Path
from typing import Any, Literal, Self

from pydantic import Field

from emulator.config.rig import Rig
from emulator.config.schema import NonNegative, Number, Positive, Table, check_format, validate
from emulator.config.toml_file import read_toml, toml_text

FORMAT = 1


class Side(Table):
    """One machine with its drive and flywheel. Torques are as the transducer reads them."""

    inertia_kg_m2: Positive
    coulomb_nm: NonNegative = 0.0
    viscous_nm_s: NonNegative = 0.0
    #: Delivered / commanded.
    torque_gain: Positive = 1.0
    #: The drive's first-order lag.
    lag_s: NonNegative = 0.0
    #: Pure delay from a reading to its command's arrival, at the calibration's loop rate. The half
    #: cycle that comes from holding a command is not part of it.
    dead_time_s: NonNegative = 0.0

    @property
    def total_delay_s(self) -> float:
        return self.lag_s + self.dead_time_s


class Calibration(Table):
    """The measured properties of one bench."""

    format: Literal[1] = 1
    rig_name: str = ""
    #: ISO 8601.
    made: str = ""
    virtual: bool = False
    rate_hz: Positive
    #: +1 if a positive emulator torque makes the encoder count up.
    encoder_sign: Literal[1, -1] = 1
    #: +1 if the transducer reads positive while the PTO resists rising.
    transducer_sign: Literal[1, -1] = 1
    #: The raw reading at rest, before its sign is applied.
    transducer_zero_nm: Number = 0.0
    #: How far the transducer's reading trails the encoder's.
    transducer_lag_s: NonNegative = 0.0
    transducer_noise_nm: NonNegative = 0.0
    shaft_resonance_hz: Positive | None = None
    shaft_damping_ratio: NonNegative | None = None
    emulator: Side
    pto: Side
    #: One standard deviation, by dotted key such as "emulator.inertia_kg_m2".
    uncertainty: dict[str, NonNegative] = Field(default_factory=dict)
    #: What the test could not separate.
    notes: tuple[str, ...] = ()

    @classmethod
    def from_data_sheets(cls, rig: Rig) -> Self:
        """What is assumed of a rig that has not been measured: perfect drives, no friction."""
        return cls(
            rate_hz=rig.loop.rate_hz,
            emulator=Side(inertia_kg_m2=rig.need("emulator").inertia_kg_m2),
            pto=Side(inertia_kg_m2=rig.need("pto").inertia_kg_m2),
        )

    def dead_time_at(self, side: Side, rate_hz: float) -> float:
        """A side's dead time at another loop rate: its whole cycles stretch with the period."""
        cycles = round(side.dead_time_s * self.rate_hz)
        return max(0.0, side.dead_time_s + cycles * (1 / rate_hz - 1 / self.rate_hz))


def load_calibration(path: str | Path) -> Calibration:
    """Read a calibration file."""
    data = read_toml(Path(path))
    check_format(data, FORMAT, path)
    return validate(Calibration, data, path)


def save_calibration(calibration: Calibration, path: Path) -> None:
    """Write a calibration file, with the digits that a measurement can mean. Never overwrites."""

    def rounded(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: rounded(item) for key, item in value.items()}
        return float(f"{value:.7g}") if isinstance(value, float) else value

    where = "the virtual rig" if calibration.virtual else "the bench"
    comment = f"Measured on {where} by `wave-emulator commission`. Values are at bench scale."
    with path.open("x", encoding="utf-8") as file:
        file.write(
            toml_text(rounded(calibration.model_dump(mode="json", exclude_none=True)), comment)
        )
