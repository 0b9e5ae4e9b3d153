"""The house style of every plot. Figures are made without pyplot, and no global setting changes."""

import io
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from emulator.errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Okabe and Ito's palette, which readers with any common colour blindness can tell apart.
BLUE, ORANGE, GREEN, RED = "#0072b2", "#e69f00", "#009e73", "#d55e00"
PURPLE, SKY, GREY, BLACK = "#cc79a7", "#56b4e9", "#777777", "#222222"
COLOURS = (BLUE, ORANGE, GREEN, RED, PURPLE, SKY, GREY, BLACK)

PICTURE_ENDINGS = (".png", ".svg", ".pdf")
_WIDTH_IN = 10.0
_DOTS_PER_INCH = 130


def new_figure(
    rows: int = 1,
    columns: int = 1,
    *,
    title: str = "",
    virtual: bool = False,
    width_in: float = _WIDTH_IN,
    height_in: float | None = None,
    **subplots: Any,
) -> tuple["Figure", Any]:
    """A figure and its axes, shaped as `pyplot.subplots` shapes them.

    `title` is plain text. `virtual` stamps the figure, which may travel without its report.
    Other keywords, such as `sharex`, go to `Figure.subplots`.
    """
    from matplotlib.figure import Figure

    figure = Figure(figsize=(width_in, height_in or 1.2 + 2.3 * rows), layout="constrained")
    axes = figure.subplots(rows, columns, **subplots)
    for panel in figure.axes:
        panel.set_prop_cycle(color=COLOURS)
        panel.grid(color="#e3e3e3", linewidth=0.6)
        panel.set_axisbelow(True)
        panel.tick_params(labelsize=9, color=GREY)
        for side, spine in panel.spines.items():
            spine.set(color=GREY, visible=side not in ("top", "right"))
    if title:
        figure.suptitle(safe_text(title))
    if virtual:
        figure.supxlabel("Virtual rig: simulated hardware", x=0.995, ha="right", size=8, color=RED)
    return figure, axes


def safe_text(text: object) -> str:
    """A user's text as a label that shows as typed.

    Matplotlib reads `$...$` as mathematics, and drops a legend entry that starts with `_`.
    """
    printable = "".join(c if c.isprintable() or c == "\n" else " " for c in str(text))
    escaped = printable.replace("$", r"\$")
    return " " + escaped if escaped.startswith("_") else escaped


def legend_above(axes: Any, columns: int = 6) -> None:
    """A legend in a row above the axes, where it hides no data."""
    axes.legend(
        loc="lower right",
        bbox_to_anchor=(1, 1),
        ncols=columns,
        frameon=False,
        fontsize=9,
        borderaxespad=0,
    )


def thinned(x: np.ndarray, y: np.ndarray, points: int = 4000) -> tuple[np.ndarray, np.ndarray]:
    """About `points` samples of a long trace, in order, with every peak and trough kept."""
    width = 2 * len(y) // points
    if width < 3:
        return x, y
    blocks = np.pad(y, (0, -len(y) % width), mode="edge").reshape(-1, width)
    ends = np.sort(np.column_stack([blocks.argmin(axis=1), blocks.argmax(axis=1)]), axis=1)
    kept = (ends + width * np.arange(len(blocks))[:, None]).ravel()
    return x[kept], y[kept]


def picture_bytes(figure: "Figure", ending: str = ".png") -> bytes:
    """The figure, drawn in the format of a file ending."""
    buffer = io.BytesIO()
    with warnings.catch_warnings():
        # A name in a script that the font lacks shows as boxes; that is no cause for alarm.
        warnings.filterwarnings("ignore", message="Glyph .* missing|Matplotlib currently does not")
        figure.savefig(buffer, format=ending.lstrip("."), dpi=_DOTS_PER_INCH)
    return buffer.getvalue()


def save_figure(figure: "Figure", path: str | Path) -> Path:
    """Write a PNG, SVG or PDF file, by the path's ending."""
    path = Path(path)
    if path.suffix.lower() not in PICTURE_ENDINGS:
        raise InputError(f"{path}: a picture's name must end in {', '.join(PICTURE_ENDINGS)}")
    content = picture_bytes(figure, path.suffix.lower())
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content)
    return path
