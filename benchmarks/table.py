"""One line of the benchmark table."""

from typing import NamedTuple


class Row(NamedTuple):
    what: str
    ours: str
    peer: str
    target: str
    met: bool


def markdown(rows: list[Row]) -> str:
    lines = ["| what | measured | peer | target | |", "|---|---|---|---|---|"]
    lines += [f"| {' | '.join(row[:4])} | {'met' if row.met else '**missed**'} |" for row in rows]
    return "\n".join(lines)
