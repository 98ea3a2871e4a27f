"""Fuzz torpor's own parsers with atheris, which is installed into .tools on first use.

    python tools/fuzz.py                      # every target, 25 CPU seconds each
    python tools/fuzz.py table --seconds 600
    python tools/fuzz.py table --replay FILE  # one input, with its traceback

An input that raises anything but a refusal, or takes over 2 s, is saved in .tools/fuzz/TARGET/findings.
"""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
import time
import traceback
from importlib import import_module
from pathlib import Path

from fuzzing import TARGETS, Target

TOOLS = Path(__file__).parents[1] / ".tools"
_ATHERIS = TOOLS / "atheris"
_SLOWEST_S = 2.0
_LIMITS = ("-max_len=4096", "-timeout=60", "-rss_limit_mb=1000", "-verbosity=0")


def load(name: str, scratch: Path) -> Target:
    scratch.mkdir(parents=True, exist_ok=True)
    target: Target = getattr(import_module(f"fuzzing.{TARGETS[name]}"), name)(scratch)
    return target


def fuzz(name: str, seconds: float, folder: Path) -> None:
    """Never returns, since libFuzzer does not. It goes on after a finding, and keeps one for each line of code."""
    sys.path.append(str(_ATHERIS))
    import atheris

    with atheris.instrument_imports(include=["torpor", "torpor_node", "torpor_wire"], enable_loader_override=False):
        target = load(name, folder / "scratch")
        for index, seed in enumerate(target.seeds):
            target.feed(seed)  # so that what is imported late is instrumented too
            (folder / "corpus" / f"seed-{index}").write_bytes(seed)
    end, runs = time.process_time() + seconds, 0

    def keep(finding: str, data: bytes, details: str) -> None:
        path = folder / "findings" / finding
        if not path.exists():
            path.write_bytes(data)
            print(f"{name}: {path}\n{details}", flush=True)

    def run_one(data: bytes) -> None:
        nonlocal runs
        start = time.process_time()
        if start > end:
            print(f"{name}: {runs:,} inputs", flush=True)
            os._exit(0)
        runs += 1
        try:
            target.feed(data)
        except Exception as error:
            last = traceback.extract_tb(error.__traceback__)[-1]
            keep(f"{type(error).__name__}-{Path(last.filename).stem}-{last.lineno}", data, traceback.format_exc(-3))
        if time.process_time() - start > _SLOWEST_S:
            keep("slow", data, "took too long")

    def mutate(data: bytes, most: int, seed: int) -> bytes:
        return target.mutate(data, seed)[:most] if target.mutate and seed % 3 else atheris.Mutate(data, most)

    flags = [name, str(folder / "corpus"), f"-artifact_prefix={folder / 'findings'}/", *_LIMITS]
    atheris.Setup(flags, run_one, custom_mutator=mutate)
    atheris.Fuzz()


def run_apart(name: str, seconds: float) -> bool:
    """Returns whether nothing was found. The corpus is kept for the next run."""
    folder = TOOLS / "fuzz" / name
    for part in ("findings", "scratch"):
        shutil.rmtree(folder / part, ignore_errors=True)
    for part in ("findings", "corpus"):
        (folder / part).mkdir(parents=True, exist_ok=True)
    command = [sys.executable, __file__, name, "--seconds", str(seconds), "--in-process"]
    done = subprocess.run(command, stderr=subprocess.PIPE, text=True, errors="replace", check=False)
    if done.returncode:
        print(done.stderr[-3000:], file=sys.stderr)
    return not done.returncode and not any((folder / "findings").iterdir())


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("targets", nargs="*", metavar="TARGET", help=", ".join(TARGETS))
    parser.add_argument("--seconds", type=float, default=25, help="of CPU time for each target")
    parser.add_argument("--replay", type=Path, metavar="FILE")
    parser.add_argument("--in-process", action="store_true", help=argparse.SUPPRESS)
    args = parser.parse_args()
    if unknown := set(args.targets) - TARGETS.keys():
        parser.error(f"no target is called {unknown.pop()!r}")
    if args.replay:
        if len(args.targets) != 1:
            parser.error("--replay needs one target")
        with tempfile.TemporaryDirectory() as scratch:
            load(args.targets[0], Path(scratch)).feed(args.replay.read_bytes())
        return 0
    if args.in_process:
        fuzz(args.targets[0], args.seconds, TOOLS / "fuzz" / args.targets[0])
    if not _ATHERIS.exists():
        subprocess.run([sys.executable, "-m", "pip", "install", "-q", "--target", _ATHERIS, "atheris"], check=True)
    clean = [run_apart(name, args.seconds) for name in args.targets or TARGETS]
    return 0 if all(clean) else 1


if __name__ == "__main__":
    sys.exit(main())
