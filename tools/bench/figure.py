"""One benchmark result, beside its baseline."""

import os
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, TypeVar

T = TypeVar("T")
ROOT = Path(__file__).parents[2]


@dataclass(frozen=True)
class Figure:
    what: str
    value: float
    unit: str = ""
    baseline: str = ""
    baseline_value: float | None = None
    # "measured" is time or memory on this computer, never a board; "computed" is a planner's objective.
    kind: Literal["measured", "computed", "emulated", "modelled"] = "computed"


def timed(work: Callable[[], T]) -> tuple[T, float]:
    """The result and the CPU seconds that it took, which a busy machine distorts less than wall time."""
    start = time.process_time()
    result = work()
    return result, time.process_time() - start


def data_file(name: str) -> Path | None:
    """A file of the public data in `TORPOR_DATA`, or None with a note that its figures are skipped."""
    return _existing(name, Path(os.environ.get("TORPOR_DATA", ROOT / "no-data")) / name)


def case_file(name: str) -> Path | None:
    """A made-up planner input: the project's own copy, or a large one from beside `TORPOR_DATA`."""
    own = ROOT / "examples" / "plans" / name
    if own.exists():
        return own
    return _existing(name, Path(os.environ.get("TORPOR_DATA", ROOT / "no-data")).parent / "cases" / name)


def _existing(name: str, path: Path) -> Path | None:
    if path.exists():
        return path
    print(f"skipped: {name} was not found through TORPOR_DATA")
    return None
