"""Find the programs that tests need; run as a script, fetch the missing ones from conda-forge into .tools."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

PREFIX = Path(__file__).parents[1] / ".tools" / "conda"
PACKAGES = {"micropython": "micropython>=1.27", "mosquitto": "mosquitto"}  # older unix ports have no raw REPL
if sys.platform == "linux":
    PACKAGES["valgrind"] = "valgrind"

# It needs a newer Python than torpor does, and pins every library that it uses.
HOME_ASSISTANT = PREFIX.with_name("home-assistant")
_HOME_ASSISTANT_PACKAGES = (
    "homeassistant==2026.12.2",
    # What its MQTT integration and its recorder would install for themselves.
    "aiohasupervisor==0.11.0",
    "paho-mqtt==2.1.0",
    "SQLAlchemy==2.1.9",
    "fnv-hash-fast==2.0.3",
    "psutil-home-assistant==0.0.1",
)
_INSTALLED = HOME_ASSISTANT / "installed"


def find_program(name: str) -> str | None:
    folders = [os.environ.get("PATH", ""), str(PREFIX / "bin"), str(PREFIX / "sbin"), "/usr/sbin"]
    return shutil.which(name, path=os.pathsep.join(folders))


def find_home_assistant() -> str | None:
    """The Python that has it."""
    is_whole = _INSTALLED.exists() and tuple(_INSTALLED.read_text().split()) == _HOME_ASSISTANT_PACKAGES
    return str(HOME_ASSISTANT / "bin" / "python") if is_whole else None


def _create(prefix: Path, packages: list[str]) -> bool:
    installer = next(filter(None, map(shutil.which, ("micromamba", "mamba", "conda"))), None)
    options = ["create", "-q", "-y", "-p", str(prefix), "--override-channels", "-c", "conda-forge"]
    return installer is not None and subprocess.run([installer, *options, *packages], check=False).returncode == 0


def _install_home_assistant() -> bool:
    python = HOME_ASSISTANT / "bin" / "python"
    if not (python.exists() or _create(HOME_ASSISTANT, ["python=3.14"])):
        return False
    command = [sys.executable, "-m", "uv", "pip", "install", "-q", "-p", str(python), *_HOME_ASSISTANT_PACKAGES]
    if subprocess.run(command, check=False).returncode:
        return False
    _INSTALLED.write_text("\n".join(_HOME_ASSISTANT_PACKAGES))
    return True


def main() -> None:
    missing = [name for name in PACKAGES if not find_program(name)]
    if missing and _create(PREFIX, [package for name, package in PACKAGES.items() if not shutil.which(name)]):
        missing = []
    if not (find_home_assistant() or _install_home_assistant()):
        missing.append("Home Assistant")
    if missing:
        print(f"Could not fetch {' or '.join(missing)} (that takes micromamba or conda); their tests will skip.")


if __name__ == "__main__":
    main()
