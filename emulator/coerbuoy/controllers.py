"""The three kinds of entrant: a built-in law, a user's Python law, and a TCP controller."""

import math
import shlex
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from pathlib import Path
from typing import NamedTuple

from emulator.coerbuoy.model import Controller, Simulation
from emulator.coerbuoy.protocol import Answer
from emulator.coerbuoy.server import DEFAULT_TIMEOUT_S, Server
from emulator.control.user_law import LawState, load_law
from emulator.errors import InputError

DEFAULT_DAMPING_N_S_PER_M = 100e3
_LONGEST_TIMEOUT_S = 86400.0


class Entrant(NamedTuple):
    """A controller to be scored. `start` gives a fresh one for each run."""

    name: str
    start: Callable[[], AbstractContextManager[Controller]]


def linear_law(
    damping_n_s_per_m: float = DEFAULT_DAMPING_N_S_PER_M, stiffness_n_per_m: float = 0.0
) -> Entrant:
    """Force against rising = damping · speed + stiffness · stroke, held for each period."""
    if not (0 <= damping_n_s_per_m < math.inf and math.isfinite(stiffness_n_per_m)):
        raise InputError(
            f"--damping is {damping_n_s_per_m:g} N s/m and --stiffness {stiffness_n_per_m:g} "
            "N/m; both must be finite, and the damping not negative"
        )

    def control(simulation: Simulation) -> Answer:
        speed, stroke = simulation.now["speed_m_s"], simulation.now["stroke_m"]
        return Answer.holding(-damping_n_s_per_m * speed - stiffness_n_per_m * stroke)

    name = f"linear law, damping {damping_n_s_per_m:g} N s/m, stiffness {stiffness_n_per_m:g} N/m"
    return Entrant(name, lambda: nullcontext(control))


def python_law(path: str | Path) -> Entrant:
    """A user's law, loaded anew for each run. Like a TCP controller, it sees waves in easy mode."""

    def start() -> AbstractContextManager[Controller]:
        law = load_law(path)

        def control(simulation: Simulation) -> Answer:
            now, shown = simulation.now, simulation.easy
            state = LawState(
                time_s=float(now["time_s"]),
                heave_m=float(now["stroke_m"]),
                velocity_m_s=float(now["speed_m_s"]),
                elevation_m=float(simulation.waves.elevation(now["time_s"])) if shown else 0.0,
                excitation_force_n=float(now["excitation_force_n"]) if shown else 0.0,
                pto_force_n=-float(now["generator_force_n"]),
            )
            return Answer.holding(-law(state))

        return nullcontext(control)

    return Entrant(f"Python law {path}", start)


def tcp_controller(
    server: Server, command: Sequence[str] = (), timeout_s: float = DEFAULT_TIMEOUT_S
) -> Entrant:
    """Whatever connects to `server` for each run. `timeout_s` covers that, and each answer."""
    if not 0 < timeout_s <= _LONGEST_TIMEOUT_S:
        raise InputError(
            f"--timeout is {timeout_s:g} s; it must be above 0 and at most {_LONGEST_TIMEOUT_S:g}"
        )

    @contextmanager
    def start() -> Iterator[Controller]:
        with server.link(command, timeout_s) as link:
            yield lambda simulation: link.exchange(simulation.status(), timeout_s)

    where = shlex.join(command) if command else f"on {server.host}:{server.port}"
    return Entrant(f"TCP controller {where}", start)
