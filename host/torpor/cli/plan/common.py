"""The flags and the output that every planner shares."""

import argparse
import json
import os
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from torpor.cli.arguments import integer, number
from torpor.errors import InputError
from torpor.text import printable

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def add_common(parser: argparse.ArgumentParser, input_help: str, methods: Mapping[str, str], seconds: float) -> None:
    """`methods` maps each name to a line of help; the first is the default."""
    parser.add_argument("input", type=Path, metavar="INPUT", help=input_help)
    parser.add_argument(
        "--method", choices=list(methods), default=next(iter(methods)), metavar="M", help="see the list below"
    )
    parser.add_argument(
        "--seconds",
        type=number(0, 86400, above=True),
        default=seconds,
        metavar="S",
        help="cap on the search (default %(default)g)",
    )
    parser.add_argument("--seed", type=integer(), default=0, metavar="N", help="seed of the search")
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    parser.add_argument("--plot", type=plot_path, metavar="FILE", help="draw the plan as .png or .svg")
    width = max(map(len, methods)) + 2
    parser.epilog = "methods (the first is the default):\n" + "\n".join(
        f"  {name:<{width}}{what}" for name, what in methods.items()
    )


def plot_path(text: str) -> Path:
    path = Path(text)
    if path.suffix.lower() not in (".png", ".svg"):
        raise argparse.ArgumentTypeError(f"{text!r} must end in .png or .svg")
    if not path.parent.is_dir():
        raise argparse.ArgumentTypeError(f"there is no folder {str(path.parent)!r}")
    return path


@contextmanager
def solver_output_to_stderr() -> Iterator[None]:
    """HiGHS prints from C, past `sys.stdout`, which would spoil the JSON."""
    sys.stdout.flush()
    saved = os.dup(1)
    os.dup2(2, 1)
    try:
        yield
    finally:
        if os.name == "posix":
            import ctypes

            ctypes.CDLL(None).fflush(None)
        os.dup2(saved, 1)
        os.close(saved)


@contextmanager
def blaming_flags(args: argparse.Namespace) -> Iterator[None]:
    """A planner names the argument at fault, which the user knows as a flag."""
    try:
        yield
    except InputError as error:
        if error.place not in vars(args):
            raise
        raise InputError("--" + error.place.replace("_", "-"), error.cause) from None


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        print(f"torpor: {printable(warning)}", file=sys.stderr)


def present(
    args: argparse.Namespace, result: Mapping[str, object], lines: Iterable[str], draw: "Callable[[Figure], None]"
) -> None:
    """Write the plot if one was asked for, then `result` as JSON or `lines` for a person."""
    if args.plot:
        from torpor.plots import save_plot

        save_plot(args.plot, draw)
    if args.json:
        print(json.dumps(result, allow_nan=False))
    else:
        print("\n".join(printable(line) for line in lines))
