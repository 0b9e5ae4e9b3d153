"""Controller for dry test benches of wave energy power take-offs.

The names in `__all__` are the public API, and every module below this one is internal. A name is
imported on first use, so that no command pays for another's libraries. Type checkers and editors
read the same names from `__init__.pyi`.
"""

from importlib import import_module

_NAMES_BY_MODULE = {
    "analysis.endurance.page": ("write_report",),
    "analysis.hydro_study": ("study_hydro",),
    "analysis.identification.output": ("write_identification",),
    "analysis.identification.records": ("read_record",),
    "analysis.identification.study": ("identify",),
    "analysis.sea_study": ("study_sea",),
    "analysis.simulation": ("simulate",),
    "analysis.sizing.output": ("write_sizing",),
    "analysis.sizing.study": ("size_bench",),
    "analysis.starter": ("write_starter",),
    "analysis.sweep.output": ("write_sweep",),
    "analysis.sweep.plan": ("plan_sweep",),
    "analysis.sweep.result": ("simulate_sweep",),
    "analysis.tuning": ("tune",),
    "analysis.tuning_output": ("write_tuning",),
    "analysis.validation": ("compare_with_trace", "validate_log", "validate_run"),
    "bench.campaign": ("Campaign",),
    "bench.check": ("check_rig",),
    "bench.client": ("Client", "RunUnreachable", "run_status"),
    "bench.commission": ("CommissioningError", "commission_rig"),
    "bench.preparation": ("Step",),
    "bench.run": ("run_bench", "run_steps"),
    "bench.sweep": ("run_sweep",),
    "coerbuoy.benchmark": ("run_benchmark",),
    "coerbuoy.controllers": ("linear_law", "python_law"),
    "config.device": ("PtoGains",),
    "config.rig": ("Rig", "load_rig"),
    "control.tuning.limits": ("StdLimits",),
    "control.tuning.matrix": ("match_matrix",),
    "control.user_law": ("LawState",),
    "errors": ("InputError",),
    "hydro.readers": ("read_hydro",),
    "recording.export": ("export_run",),
    "recording.reader": ("open_run",),
    "virtual.served": ("ServedRig",),
    "waves.sea": ("parse_sea",),
}
_MODULE_OF = {name: module for module, names in _NAMES_BY_MODULE.items() for name in names}

__all__ = sorted(_MODULE_OF)


def __getattr__(name: str) -> object:
    if name == "__version__":
        return import_module("importlib.metadata").version("wave-emulator")
    if name not in _MODULE_OF:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULE_OF[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
