"""Reports: one HTML file with its pictures inside, in which users' text stays text."""

import base64
import math
import numbers
from collections.abc import Iterable, Sequence
from datetime import datetime
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING, Any

from emulator.analysis.plotting import picture_bytes

if TYPE_CHECKING:
    from matplotlib.figure import Figure

#: Stands where a value does not exist.
MISSING = "–"


def number(value: float | None, digits: int = 4) -> str:
    """A value to `digits` significant figures, or more rather than an exponent below 10⁹."""
    if value is None or not math.isfinite(value):
        return MISSING
    return f"{value:.0f}" if 10 ** (digits - 1) <= abs(value) < 1e9 else f"{value + 0:.{digits}g}"


def percent(fraction: float | None, digits: int = 3) -> str:
    """A fraction as a percentage."""
    if fraction is None or not math.isfinite(fraction):
        return MISSING
    return f"{number(100 * fraction, digits)} %"


def _cell(value: object) -> str:
    if isinstance(value, numbers.Real) and not isinstance(value, numbers.Integral):
        return number(float(value))
    return MISSING if value is None else str(value)


class Report:
    """A page built from top to bottom. Every string is plain text, and is escaped."""

    def __init__(self, title: str, *, virtual: bool = False) -> None:
        """`virtual` puts a notice at the top: the results come from simulated hardware."""
        self.title = title
        self.virtual = virtual
        self._blocks: list[dict[str, Any]] = []

    def heading(self, text: str, level: int = 2) -> None:
        """A section (level 2) or a subsection (level 3)."""
        self._blocks.append({"kind": "heading", "text": text, "level": level})

    def text(self, text: str) -> None:
        """A paragraph."""
        self._blocks.append({"kind": "text", "text": text})

    def warning(self, text: str) -> None:
        """A paragraph that stands out."""
        self._blocks.append({"kind": "warning", "text": text})

    def table(
        self, rows: Iterable[Sequence[object]], *, header: bool = True, caption: str = ""
    ) -> None:
        """A table whose first row is its header. Floats get four figures; None and NaN a dash."""
        cells = [[_cell(value) for value in row] for row in rows]
        head = cells.pop(0) if header and cells else []
        self._blocks.append({"kind": "table", "head": head, "rows": cells, "text": caption})

    def figure(self, figure: "Figure", caption: str = "") -> bytes:
        """A figure, drawn now: later changes to it do not show. Returns the PNG."""
        png = picture_bytes(figure)
        picture = base64.b64encode(png).decode()
        self._blocks.append({"kind": "figure", "picture": picture, "text": caption})
        return png

    def html(self) -> str:
        from jinja2 import Environment, PackageLoader

        templates = Environment(
            loader=PackageLoader("emulator.analysis"),
            autoescape=True,
            trim_blocks=True,
            lstrip_blocks=True,
        )
        return templates.get_template("report.html").render(
            title=self.title,
            virtual=self.virtual,
            blocks=self._blocks,
            version=version("wave-emulator"),
            made=datetime.now().astimezone().isoformat(" ", "seconds"),
        )

    def write(self, path: str | Path) -> Path:
        """Write the file, and any folder that it needs."""
        path = Path(path)
        content = self.html()
        path.parent.mkdir(parents=True, exist_ok=True)
        # A file name that is not valid UTF-8 reaches the page as lone surrogates.
        path.write_text(content, encoding="utf-8", errors="replace")
        return path
