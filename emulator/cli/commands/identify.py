"""`wave-emulator identify`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

from cyclopts import Parameter

from emulator.cli.options import CalibrationFile, Fast, Json, Overrides
from emulator.cli.output import DONE, FAILED, note, show, table, warn
from emulator.errors import InputError

if TYPE_CHECKING:
    from emulator.bench.identification import BenchTest
    from emulator.bench.run import RunResult

_Tests = Annotated[
    tuple[Literal["multisine", "chirp", "noise", "decay", "friction"], ...],
    Parameter(
        help="On a rig: the test to run, by default multisine. May be repeated.", show_default=False
    ),
]
_Map = Annotated[
    tuple[str, ...],
    Parameter(
        name="--map",
        help="A log's column, as heave_m=Pos:mm; - before the column reverses it. May be repeated.",
        show_default=False,
        json_list=False,
    ),
]


def identify(
    *sources: Annotated[str, Parameter(help="A rig to test, or run folders and logs to analyse.")],
    test: _Tests = (),
    force: Annotated[
        str | None, Parameter(help="On a rig: peak test forces in N, like 10e3,20e3.")
    ] = None,
    duration: Annotated[str | None, Parameter(help="On a rig: each signal's bench time.")] = None,
    sea: Annotated[str | None, Parameter(help="On a rig: a sea to find the excitation in.")] = None,
    fast: Fast = False,
    find: Annotated[
        Literal["impedance", "excitation", "decay", "friction"] | None,
        Parameter(help="What the records are for; by default what their channels suggest."),
    ] = None,
    band: Annotated[str | None, Parameter(help="LOW,HIGH in rad/s at full scale.")] = None,
    mass: Annotated[float | None, Parameter(help="The moving mass in kg, if it is known.")] = None,
    stiffness: Annotated[
        float | None, Parameter(help="The stiffness in N/m; fitted if left out.")
    ] = None,
    rig: Annotated[str | None, Parameter(help="For a log: its device, or its bench.")] = None,
    mapping: _Map = (),
    time_scale: Annotated[
        Literal["bench", "full"] | None,
        Parameter(help="Of a log's time; by default bench with a shaft speed and --rig."),
    ] = None,
    start: Annotated[float | None, Parameter(help="Use records from this time, in s.")] = None,
    end: Annotated[float | None, Parameter(help="Use records up to this time, in s.")] = None,
    out: Annotated[str | None, Parameter(help="The folder to write; a new one in runs/.")] = None,
    calibration: CalibrationFile = None,
    overrides: Overrides = (),
    as_json: Json = False,
) -> int:
    """Find a device's impedance, excitation, decay or friction, by bench tests or from records."""
    from emulator.analysis.identification import output, study
    from emulator.analysis.identification.records import read_record, record_paths
    from emulator.analysis.result_folder import check_free
    from emulator.bench.preparation import with_calibration
    from emulator.cli.live import status_lines
    from emulator.cli.values import parse_values
    from emulator.config.duration import parse_duration
    from emulator.config.rig import load_rig
    from emulator.recording.folder import fresh_folder

    check_free(out, output.FILES)
    band_rad_s = _band(band)
    study.check_options(band_rad_s, mass, stiffness)
    if not sources and rig is None:
        raise InputError("name a rig to test, like `identify reference`, or records to analyse")
    on_bench = not sources or (len(sources) == 1 and _names_a_rig(sources[0]))
    rig = sources[0] if sources and on_bench else rig
    unused: dict[str, object] = {
        "--test": test,
        "--force": force,
        "--duration": duration,
        "--sea": sea,
        "--fast": fast,
    }
    if on_bench:
        unused = {"--find": find, "--map": mapping, "--time-scale": time_scale}
        unused |= {"--start": start is not None, "--end": end is not None}
    elif rig is None:
        unused |= {"--set": overrides, "--calibration": calibration}
    if option := next((name for name, value in unused.items() if value), None):
        raise InputError(f"{option} is for {'records' if on_bench else 'a rig'}; leave it out")
    loaded = with_calibration(load_rig(rig, overrides), calibration) if rig else None

    paths = [] if on_bench else record_paths(sources)
    folder = Path(out) if out else None
    if loaded and on_bench:
        from emulator.bench.identification import plan_tests

        tests = plan_tests(
            loaded,
            test or ("multisine",),
            forces_n=parse_values("--force", [force] if force else []),
            band_rad_s=band_rad_s,
            duration_s=None if duration is None else parse_duration(duration),
            sea=sea,
        )
        folder = folder or fresh_folder("identify")
        runs = _run(tests, folder, fast)
        if runs[-1].state != "finished":
            show(runs[-1].summary, status_lines(runs[-1].summary), as_json=as_json)
            return FAILED if runs[-1].state == "tripped" else DONE
        paths = [run.folder for run in runs]
    records = [read_record(path, loaded, mapping, time_scale, (start, end)) for path in paths]
    found = study.identify(
        records, find, band_rad_s=band_rad_s, mass_kg=mass, stiffness_n_per_m=stiffness
    )
    written = output.write_identification(found, folder or fresh_folder("identify"))
    for warning in found.warnings:
        warn(warning)
    rows = [*output.summary_rows(found), *((key, path) for key, path in written.items() if path)]
    lines = ["Measured on the virtual rig."] * found.virtual + table(rows)
    show(found.to_dict() | written, lines, as_json=as_json)
    return DONE


def _names_a_rig(source: str) -> bool:
    path = Path(source)
    return path.suffix.lower() == ".toml" or not (path.exists() or path.suffix or "/" in source)


def _band(text: str | None) -> tuple[float, float] | None:
    from emulator.cli.values import parse_values

    if text is None:
        return None
    values = parse_values("--band", [text.replace(":", ",")])
    if len(values) != 2:
        raise InputError(f"--band {text}: give LOW,HIGH in rad/s, like 0.4,4")
    return values[0], values[1]


def _run(tests: "list[BenchTest]", folder: Path, fast: bool) -> "list[RunResult]":
    from emulator.bench.identification import run_tests
    from emulator.cli.live import watching
    from emulator.config.duration import format_duration

    names = ", ".join(test.step.name for test in tests)
    note(f"{names}: {format_duration(sum(test.step.duration_s for test in tests))} of bench time")
    with watching("identify") as listeners:
        return run_tests(tests, folder, fast=fast, **listeners)
