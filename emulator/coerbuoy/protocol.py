"""The messages of the COERbuoy control interface: big-endian float64, with no framing."""

from collections.abc import Callable
from typing import NamedTuple, Self

import numpy as np

#: Simulated time between two status messages.
PERIOD_S = 0.1
ANSWER_BYTES = 288

_WIRE = ">f8"
#: Between the values of a status block.
SPACING_S = 0.25
_OFFSETS_S = SPACING_S * np.arange(100)
#: How far back a status message looks.
HISTORY_S = float(_OFFSETS_S[-1])


class Status(NamedTuple):
    """From the model: nine blocks of 100 values, 0.25 s apart.

    Histories end at the present, and the forecast starts at it.
    """

    time_s: np.ndarray
    wave_m: np.ndarray
    forecast_m: np.ndarray
    stroke_m: np.ndarray
    speed_m_s: np.ndarray
    angle_rad: np.ndarray
    angular_speed_rad_s: np.ndarray
    #: The net force that accelerates the buoy, positive upward.
    net_force_n: np.ndarray
    reserved: np.ndarray

    @classmethod
    def from_history(
        cls,
        time_s: np.ndarray,
        elevation: Callable[[np.ndarray], np.ndarray] | None,
        **histories: np.ndarray,
    ) -> Self:
        """The status at the last of `time_s`. Blocks not given, and earlier times, are zero."""
        now_s = time_s[-1]
        blocks = {name: np.zeros(len(_OFFSETS_S)) for name in cls._fields}
        past_s = blocks["time_s"] = now_s - _OFFSETS_S[::-1]
        for name, values in histories.items():
            blocks[name] = np.interp(past_s, time_s, values, left=0.0)
        if elevation is not None:
            blocks["wave_m"] = elevation(past_s)
            blocks["forecast_m"] = elevation(now_s + _OFFSETS_S)
        return cls(**blocks)

    @classmethod
    def decode(cls, message: bytes) -> Self:
        return cls(*np.frombuffer(message, _WIRE).astype(float).reshape(9, 100))

    def encode(self) -> bytes:
        return np.array(self, _WIRE).tobytes()


class Answer(NamedTuple):
    """From the controller: four blocks of nine values. The entry nearest in time is in force."""

    time_s: np.ndarray
    #: Positive upward, so damping is −c v: the opposite of every other PTO force here.
    force_n: np.ndarray
    brake_n: np.ndarray
    reserved: np.ndarray

    @classmethod
    def holding(cls, force_n: float, brake_n: float = 0.0) -> Self:
        """The same forces at all times."""
        blocks = np.zeros((4, 9))
        blocks[1], blocks[2] = force_n, brake_n
        return cls(*blocks)

    @classmethod
    def decode(cls, message: bytes) -> Self:
        return cls(*np.frombuffer(message, _WIRE).astype(float).reshape(4, 9))

    def encode(self) -> bytes:
        return np.array(self, _WIRE).tobytes()
