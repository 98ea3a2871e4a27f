"""Repeat the papers' tables and torpor's benchmarks; with --write, renew the pages in docs/figures."""

import argparse
import os
import platform
import sys
from importlib import import_module
from pathlib import Path

from bench.figure import ROOT, Figure

NAMES = sorted(
    path.stem for path in (Path(__file__).parent / "bench").glob("*.py") if "def figures(" in path.read_text()
)


def amount(value: float, unit: str) -> str:
    return (f"{value:,.0f}" if abs(value) >= 1e5 else f"{value:.6g}") + (f" {unit}" if unit else "")


def row(figure: Figure) -> str:
    value = float(f"{figure.value:.3g}") if figure.kind == "measured" else figure.value
    baseline, ratio = figure.baseline, ""
    if figure.baseline_value is not None:
        baseline += f": {amount(figure.baseline_value, figure.unit)}"
        ratio = f"{figure.value / figure.baseline_value:.4g}" if figure.baseline_value else ""
    cells = [figure.what, amount(value, figure.unit), baseline, ratio, figure.kind]
    return "| " + " | ".join(cells) + " |"


def page(name: str, quick: bool) -> str:
    module = import_module(f"bench.{name}")
    title, _, method = (module.__doc__ or name).partition("\n")
    machine = f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}"
    lines = [
        f"# {title.rstrip('.')}\n",
        method.strip() + "\n",
        f"Written by `python tools/benchmark.py {name} --write` on {machine}. No figure is from a board.\n",
        "| Figure | Value | Baseline | Ratio | Kind |",
        "| --- | --- | --- | --- | --- |",
    ]
    print("\n".join(lines), flush=True)
    for figure in module.figures(quick):
        lines.append(row(figure))
        print(lines[-1], flush=True)
    return "\n".join(lines) + "\n"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help="any of " + ", ".join(NAMES))
    mode = parser.add_mutually_exclusive_group()
    mode.add_argument("--quick", action="store_true", help="smaller inputs")
    mode.add_argument("--write", action="store_true", help="renew docs/figures/NAME.md")
    args = parser.parse_args()
    if unknown := set(args.names) - set(NAMES):
        parser.error(f"no benchmark is called {', '.join(sorted(unknown))}")
    for name in args.names or NAMES:
        text = page(name, args.quick)
        if args.write:
            (ROOT / "docs" / "figures" / f"{name}.md").write_text(text)
    return 0


if __name__ == "__main__":
    sys.exit(main())
