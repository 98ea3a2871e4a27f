"""Opening a local page in headless Chromium."""

import os
import shutil
import subprocess
import tempfile
from pathlib import Path

_FLAGS = (
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--hide-scrollbars",
)


def find_chromium() -> str | None:
    return next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)


def open_page(page: Path, *flags: str) -> subprocess.CompletedProcess[str]:
    program = find_chromium()
    if program is None:
        raise SystemExit("Chromium is not on PATH")
    as_root = ["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as profile:
        command = [program, *_FLAGS, *as_root, f"--user-data-dir={profile}", *flags, page.resolve().as_uri()]
        return subprocess.run(command, capture_output=True, text=True, timeout=180, check=True)


def photograph(page: Path, picture: Path, width: int, height: int, scale: float = 1) -> None:
    size = f"--window-size={width},{height}"
    open_page(page, f"--screenshot={picture}", size, f"--force-device-scale-factor={scale}")
