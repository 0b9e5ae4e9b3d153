"""Runs the topics named, or all the short ones, and prints one table."""

import importlib
import os
import sys

from benchmarks.table import Row, markdown

SHORT = ("loop", "simulation", "seas", "sizing", "panel", "tuning", "coerbuoy", "readers")
#: About an hour each.
LONG = ("buses", "endurance")


def main(topics: list[str]) -> None:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    rows: list[Row] = []
    if unknown := set(topics) - {*SHORT, *LONG}:
        sys.exit(f"no topic {', '.join(sorted(unknown))}; choose from {', '.join(SHORT + LONG)}")
    for topic in topics or SHORT:
        print(f"measuring {topic}", file=sys.stderr, flush=True)
        rows += importlib.import_module(f"benchmarks.{topic}").measure()
    print(markdown(rows))


if __name__ == "__main__":
    main(sys.argv[1:])
