"""Pictures of plans. Each module draws one planner's result on a matplotlib figure."""

import warnings
from collections.abc import Callable
from pathlib import Path

import matplotlib
from matplotlib.figure import Figure

_STYLE = {
    "text.parse_math": False,  # a name with $ signs stays text
    "svg.fonttype": "none",
    "axes.spines.top": False,
    "axes.spines.right": False,
}


def save_plot(path: Path, draw: Callable[[Figure], None]) -> None:
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():  # type: ignore[arg-type]
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = Figure(figsize=(10, 6), layout="constrained")
        draw(figure)
        figure.savefig(path, dpi=110)
