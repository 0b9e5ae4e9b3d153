"""Runs the topics named, or all of them, and prints one table."""

import importlib
import os
import pkgutil
import sys

import benchmarks
from benchmarks.table import Row, markdown


def main(topics: list[str]) -> None:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    rows: list[Row] = []
    everything = [m.name for m in pkgutil.iter_modules(benchmarks.__path__) if m.name[0] != "_"]
    for topic in topics or everything:
        module = importlib.import_module(f"benchmarks.{topic}")
        if hasattr(module, "measure"):
            print(f"measuring {topic}", file=sys.stderr, flush=True)
            rows += module.measure()
    print(markdown(rows))


if __name__ == "__main__":
    main(sys.argv[1:])
