"""A PTO commanded by a TCP controller of the COERbuoy protocol: the loop's side.

The loop trades datagrams with a thread of the supervising process, and never waits for it.
"""

import math
import select
import socket
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from numba import typeof

from emulator.bench.board import Board
from emulator.bench.extension import Extension
from emulator.bench.programme import Series, sea_at
from emulator.bench.sequence import ramp_at
from emulator.bench.tcp_relay import ANSWERED, REQUEST, WAVE_OFFSETS_S, relay
from emulator.coerbuoy.protocol import PERIOD_S, Answer
from emulator.config.rig import Rig
from emulator.jit import Struct, kernel, struct
from emulator.scaling import Scaling

_LARGEST_REPLY_BYTES = 2048


class TcpPto(Extension):
    """The PTO force is the pretension less the controller's force, which is positive upward.

    Until the first answer, and whenever one is late, the rig's linear law commands the PTO. A
    controller that breaks the protocol or disconnects trips the rig.
    """

    def __init__(self, rig: Rig, *, fast: bool = False) -> None:
        """With `fast`, the virtual clock stands still for as long as an answer may take."""
        self._control, self._fast = rig.pto_control, fast
        self._time_ratio = Scaling.from_rig(rig).time_ratio
        self._address = ""
        self._due_s = 0.0
        #: The bench time of the status that awaits its answer.
        self._asked_s: float | None = None
        self._answer: list[tuple[float, float]] = []
        self._late = self._brake_noted = False
        self._messages: list[str] = []

    @contextmanager
    def serving(self) -> Iterator[None]:
        with relay(self._control) as self._address:
            yield

    def prepare(self, board: Board) -> None:
        self._socket = socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET)
        self._socket.connect(self._address)
        self._socket.setblocking(False)
        self._law, self._force_per_torque = board.core["law"][0], board.cycle["force_per_torque"]
        self._request = struct(REQUEST, time_s=-math.inf)
        self._arrays = (board.core, board.programme, board.seas, self._request, self._time_ratio)
        _observe.compile(tuple(map(typeof, self._arrays)))  # type: ignore[attr-defined]

    def step(self, exchange: np.void) -> None:
        time_s = float(exchange["time_s"])
        full_scale_s = time_s * self._time_ratio
        if full_scale_s >= self._due_s:
            self._due_s = (math.floor(full_scale_s / PERIOD_S + 1e-9) + 1) * PERIOD_S
            _observe(*self._arrays)
            if self._asked_s is None:
                self._ask(time_s)
        if self._asked_s is not None:
            self._listen(time_s - self._asked_s)
        exchange["sets_pto"] = bool(self._answer)
        if self._answer:
            _, upward_n = min(self._answer, key=lambda entry: abs(entry[0] - full_scale_s))
            exchange["pto_force_n"] = self._law["pretension"] * self._force_per_torque - upward_n

    def messages(self) -> list[str]:
        texts, self._messages = self._messages, []
        return texts

    def _ask(self, time_s: float) -> None:
        self._socket.send(self._request.tobytes())
        self._asked_s = time_s
        if self._fast:
            select.select([self._socket], [], [], self._control.answer_timeout_s)

    def _listen(self, waited_s: float) -> None:
        timeout_s = self._control.answer_timeout_s
        if waited_s > timeout_s and not self._late:
            self._late, self._answer = True, []
            self._messages.append(
                f"the TCP controller's answer is late (over {timeout_s:g} s); "
                "the PTO falls back to the linear law of [pto_control]"
            )
        try:
            reply = self._socket.recv(_LARGEST_REPLY_BYTES)
        except BlockingIOError:
            return
        if not reply.startswith(ANSWERED):
            raise ConnectionError(reply.decode(errors="replace") or "the TCP controller is gone")
        self._asked_s = None
        if waited_s <= timeout_s:
            self._adopt(Answer.decode(reply[len(ANSWERED) :]))

    def _adopt(self, answer: Answer) -> None:
        self._answer = list(zip(answer.time_s.tolist(), answer.force_n.tolist(), strict=True))
        if self._late:
            self._late = False
            self._messages.append("the TCP controller answers in time again, and commands the PTO")
        if not self._brake_noted and answer.brake_n.any():
            self._brake_noted = True
            self._messages.append(
                "the TCP controller asks for a brake, which a bench does not have"
            )


@kernel
def _observe(
    core: Struct, programme: np.ndarray, seas: np.ndarray, requests: Struct, time_ratio: float
) -> None:
    """Add the present to the request's history, and renew its wave."""
    x, last, request = core[0].exchange, core[0].latest, requests[0]
    water_n = last.excitation_force_n + last.restoring_force_n + last.radiation_force_n
    _push(request.time_s, x.time_s * time_ratio)
    _push(request.stroke_m, x.heave_m)
    _push(request.speed_m_s, x.velocity_m_s)
    _push(request.net_force_n, water_n + last.other_force_n - last.pto_force_n)
    for i, offset_s in enumerate(WAVE_OFFSETS_S):
        at_s = x.time_s + offset_s / time_ratio
        elevation_m = sea_at(programme, seas, Series.ELEVATION, at_s)
        request.wave_m[i] = ramp_at(core[0].sequence, at_s) * elevation_m


@kernel
def _push(history: np.ndarray, value: float) -> None:
    for i in range(len(history) - 1):
        history[i] = history[i + 1]
    history[-1] = value
