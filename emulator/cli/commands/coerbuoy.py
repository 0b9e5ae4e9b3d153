"""The `coerbuoy` command."""

from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from cyclopts import Parameter

from emulator.cli.options import Json
from emulator.cli.output import DONE, note, progress, show, table
from emulator.config.duration import parse_duration
from emulator.errors import InputError

if TYPE_CHECKING:
    from emulator.coerbuoy.controllers import Entrant

_CERTIFICATE = "certificate.html"
_WRITTEN = (_CERTIFICATE, "scores.json", "runs.csv", "traces")


def coerbuoy(
    *,
    law: Annotated[
        str | None,
        Parameter(help="linear (the default), none, or a Python file that defines force(state)."),
    ] = None,
    damping: Annotated[
        float | None, Parameter(help="Of the linear law, N s/m; 100000 unless given.")
    ] = None,
    stiffness: Annotated[
        float | None, Parameter(help="Of the linear law, N/m; 0 unless given.")
    ] = None,
    controller: Annotated[
        str | None, Parameter(help="A TCP controller's command, launched for each run; no shell.")
    ] = None,
    tcp: Annotated[bool, Parameter(help="Wait for a TCP controller that you start.")] = False,
    host: Annotated[str, Parameter(help="Where to listen for it.")] = "127.0.0.1",
    port: Annotated[int, Parameter(help="0 takes a free port.")] = 5050,
    timeout: Annotated[str, Parameter(help="To connect, and to answer; like 10 or 2min.")] = "10",
    setup: Annotated[str, Parameter(help="published, original, or a set-up file.")] = "published",
    easy: Annotated[bool, Parameter(help="Heave only, and the controller sees the wave.")] = False,
    tables: Annotated[str | None, Parameter(help="Other hydrodynamic tables, as CSV.")] = None,
    step: Annotated[float, Parameter(help="The integrator's step, s.")] = 0.01,
    out: Annotated[Path | None, Parameter(help="The folder for the result.")] = None,
    as_json: Json = False,
) -> int:
    """Score a controller on the COERbuoy1 benchmark's 24 runs, and write a certificate."""
    from emulator.analysis.certificate import score_table, write_certificate
    from emulator.analysis.result_folder import check_free
    from emulator.coerbuoy.benchmark import run_benchmark
    from emulator.coerbuoy.controllers import tcp_controller
    from emulator.coerbuoy.hydro_tables import load_tables
    from emulator.coerbuoy.server import Server, split_command
    from emulator.coerbuoy.setups import load_setup
    from emulator.recording.folder import fresh_folder

    chosen, coefficients = load_setup(setup), load_tables(tables)
    over_tcp = tcp or controller is not None
    if over_tcp and law is not None:
        raise InputError("--law and a TCP controller are both given; choose one")
    if (over_tcp or law not in (None, "linear")) and (damping, stiffness) != (None, None):
        raise InputError("--damping and --stiffness belong to the linear law; leave them out")
    check_free(out, _WRITTEN)
    with ExitStack() as stack:
        if over_tcp:
            command = () if controller is None else split_command(controller)
            server = stack.enter_context(Server(host, port))
            entrant = tcp_controller(server, command, parse_duration(timeout))
            note(f"listening on {server.host}:{server.port}")
        else:
            entrant = _law(law or "linear", damping, stiffness, easy)
        update = stack.enter_context(progress("COERbuoy1"))
        result = run_benchmark(
            entrant, chosen, easy=easy, tables=coefficients, step_s=step, progress=update
        )
    # Another command may have finished there meanwhile.
    if out is None or any((out / name).exists() for name in _WRITTEN):
        out = fresh_folder("coerbuoy")
    result.write(out)
    certificate = write_certificate(result, out / _CERTIFICATE)
    lines = [
        f"{result.controller}; set-up {chosen.name}, {result.mode} mode",
        *table(score_table(result)),
        f"certificate: {certificate}",
    ]
    show(result.to_dict() | {"out": out, "certificate": certificate}, lines, as_json=as_json)
    return DONE


def _law(law: str, damping: float | None, stiffness: float | None, easy: bool) -> "Entrant":
    from emulator.coerbuoy.controllers import DEFAULT_DAMPING_N_S_PER_M, linear_law, python_law

    if law == "none":
        return linear_law(0.0)
    if law == "linear":
        return linear_law(DEFAULT_DAMPING_N_S_PER_M if damping is None else damping, stiffness or 0)
    if not Path(law).is_file():
        raise InputError(f"--law {law}: no such file; give linear, none, or a Python file")
    if not easy:
        note("normal mode hides the wave: the law's elevation_m and excitation_force_n are 0")
    return python_law(law)
