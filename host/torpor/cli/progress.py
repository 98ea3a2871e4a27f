"""A progress bar on standard error. It shows only on a terminal, and leaves nothing behind."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Protocol

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn

from torpor.text import printable


class Show(Protocol):
    def __call__(self, text: str, share: float | None = None) -> None:
        """`share` runs from 0 to 1, and is None while the end is unknown."""


@contextmanager
def progress_bar() -> Iterator[Show]:
    console = Console(stderr=True)
    columns = (TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn())
    hidden = not console.is_terminal
    with Progress(*columns, console=console, transient=True, redirect_stdout=False, disable=hidden) as progress:
        waiting, working = (progress.add_task("", total=total, visible=False) for total in (None, 1))

        def show(text: str, share: float | None = None) -> None:
            progress.update(waiting, description=printable(text), visible=share is None)
            progress.update(working, description=printable(text), visible=share is not None, completed=share)

        yield show
