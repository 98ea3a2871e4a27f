"""The `torpor` command. A subcommand's module is imported only when it is chosen."""

import io
import os
import sys
from collections.abc import Sequence
from importlib import import_module

from torpor import __version__
from torpor.cli.arguments import Parser, dispatch
from torpor.errors import InputError
from torpor.resources import feature_modules
from torpor.text import printable

COMMANDS = {
    "demo": "run the example office, emulated",
    "init": "write a new site",
    "boards": "list the boards, and how long each would last",
    "run": "run the controller, on real links or emulated",
    "set": "change a setting of a node",
    "status": "show a snapshot of a site",
    "console": "watch a running site live",
    "export": "write readings as CSV",
    "report": "write an HTML report",
    "node": "add, replace, rename or remove a node, or give it a new key",
    "backup": "save a site with its keys and history",
    "restore": "unpack a backup",
    "flash": "install the firmware on a board by cable",
    "plan": "run one planner alone",
}
for _package in feature_modules("cli").values():
    COMMANDS |= import_module(_package).COMMANDS


def main(argv: Sequence[str] | None = None) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A name that the terminal cannot spell is no failure. Into a file, Windows would use an old code page.
        sys.stdout.reconfigure(encoding="utf-8" if sys.platform == "win32" else None, errors="backslashreplace")
    parser = Parser(prog="torpor", description="Run a building on sleeping MicroPython nodes.")
    parser.add_argument("--version", action="version", version=f"torpor {__version__}")
    try:
        module, args = dispatch(parser, __name__, COMMANDS, sys.argv[1:] if argv is None else argv)
        status: int = module.run(args) or 0
        sys.stdout.flush()
        return status
    except InputError as error:
        return _refuse(error)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except OSError as error:
        return _refuse(f"{error.filename}: {error.strerror}" if error.filename else error)
    except KeyboardInterrupt:
        return 130


def _refuse(reason: object) -> int:
    print(f"torpor: {printable(reason)}", file=sys.stderr)
    return 2
