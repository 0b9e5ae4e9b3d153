"""Running the benchmark's cases for one entrant, and the files that hold the result."""

import csv
import json
import time
from collections.abc import Callable
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

from emulator.coerbuoy.controllers import Entrant
from emulator.coerbuoy.hydro_tables import HydroTables, load_tables
from emulator.coerbuoy.model import DEFAULT_STEPS_PER_PERIOD, Simulation
from emulator.coerbuoy.protocol import PERIOD_S
from emulator.coerbuoy.scoring import RunScore, Score, mean_score, score_run, score_variants
from emulator.coerbuoy.seas import Waves
from emulator.coerbuoy.setups import STAGES, Case, Setup, load_setup
from emulator.errors import InputError

FORMAT = 1
_SHORTEST_STEP_S, _LONGEST_STEP_S = 0.0005, 0.025


@dataclass(frozen=True)
class Result:
    """What an entrant achieved, and under which conditions."""

    controller: str
    setup: Setup
    tables: str
    easy: bool
    step_s: float
    runs: list[RunScore]
    #: For each run, a `TRACE` row every 0.1 s.
    traces: list[np.ndarray]
    wall_s: float

    @property
    def mode(self) -> str:
        return "easy" if self.easy else "normal"

    def sea_runs(self, stage: int) -> list[list[RunScore]]:
        """A stage's runs, grouped by sea state."""
        runs, count = [run for run in self.runs if run.stage == stage], len(self.setup.sea_states)
        return [runs[index::count] for index in range(count)]

    def stage_score(self, stage: int) -> Score:
        return mean_score(map(score_variants, self.sea_runs(stage)))

    @property
    def total(self) -> Score:
        return mean_score(self.stage_score(stage) for stage, _ in enumerate(STAGES, 1))

    def to_dict(self) -> dict[str, Any]:
        """The content of scores.json."""
        simulated_s = sum(run.duration_s for run in self.runs)
        stages = [
            {"stage": stage, "name": name, "setup": self.setup.name}
            | self.stage_score(stage)._asdict()
            | {"sea_states": [score_variants(runs)._asdict() for runs in self.sea_runs(stage)]}
            for stage, name in enumerate(STAGES, 1)
        ]
        return {
            "format": FORMAT,
            "version": version("wave-emulator"),
            "controller": self.controller,
            "setup": self.setup.name,
            "mode": self.mode,
            "tables": self.tables,
            "step_s": self.step_s,
            **self.total._asdict(),
            "stages": stages,
            "runs": [run._asdict() for run in self.runs],
            "simulated_s": simulated_s,
            "times_real_time": simulated_s / self.wall_s,
            "parameters": self.setup.model_dump(mode="json"),
        }

    def write(self, folder: Path) -> None:
        """Write scores.json, runs.csv and a trace for each run."""
        (folder / "traces").mkdir(parents=True, exist_ok=True)
        (folder / "scores.json").write_text(json.dumps(self.to_dict(), indent=1) + "\n")
        # A spreadsheet would take a path that starts with = or the like for a formula.
        setup = self.setup.name if self.setup.name[0].isalnum() else f"'{self.setup.name}"
        with (folder / "runs.csv").open(
            "w", newline="", encoding="utf-8", errors="replace"
        ) as file:
            rows = [(setup, self.mode, *run) for run in self.runs]
            csv.writer(file).writerows([("setup", "mode", *RunScore._fields), *rows])
        label = "".join(c if c.isalnum() else "-" for c in Path(self.setup.name).stem)[:40]
        for run, trace in zip(self.runs, self.traces, strict=True):
            path = folder / "traces" / f"{label}-{run.run:02}.csv"
            header = ",".join(trace.dtype.names or ())
            np.savetxt(path, trace, fmt="%.7g", delimiter=",", header=header, comments="")


def run_benchmark(
    entrant: Entrant,
    setup: Setup | None = None,
    *,
    easy: bool = False,
    tables: HydroTables | None = None,
    step_s: float = PERIOD_S / DEFAULT_STEPS_PER_PERIOD,
    progress: Callable[[float, str], None] = lambda fraction, text: None,
) -> Result:
    """Run every case of a set-up, by default the published one with the bundled tables."""
    if not _SHORTEST_STEP_S <= step_s <= _LONGEST_STEP_S:
        raise InputError(
            f"--step is {step_s:g} s; it must be from {_SHORTEST_STEP_S} to {_LONGEST_STEP_S}"
        )
    setup, tables = setup or load_setup(), tables or load_tables()
    steps, cases = round(PERIOD_S / step_s), setup.cases()
    runs, traces, started = [], [], time.perf_counter()
    for case in cases:
        try:
            trace = _run_case(entrant, case, tables, easy, steps)
        except InputError as error:
            raise type(error)(f"run {case.run} of {len(cases)}: {error}") from None
        runs.append(score_run(case, trace, tables, setup.power_score))
        traces.append(trace)
        progress(case.run / len(cases), f"run {case.run} of {len(cases)}")
    wall_s = time.perf_counter() - started
    return Result(entrant.name, setup, tables.name, easy, PERIOD_S / steps, runs, traces, wall_s)


def _run_case(
    entrant: Entrant, case: Case, tables: HydroTables, easy: bool, steps: int
) -> np.ndarray:
    make_waves = Waves.regular if case.regular else Waves.irregular
    waves = make_waves(case.sea.height_m, case.sea.period_s)
    simulation = Simulation(case.buoy, tables, waves, easy=easy, steps_per_period=steps)
    with entrant.start() as controller:
        trace = simulation.run(controller)[::steps].copy()
    if not np.isfinite(trace.view(float)).all():
        raise InputError("the buoy's motion diverged; check the set-up, or take a shorter step")
    return trace
