"""What ships with the package: data folders, and the modules that extend it by being there."""

import pkgutil
from functools import cache
from importlib import import_module
from pathlib import Path


def data_folder(name: str) -> Path:
    """Inside the package once installed, and at the top of a checkout."""
    package = Path(__file__).parent
    return package / name if (package / name).is_dir() else package.parents[1] / name


@cache
def module_names(package: str) -> tuple[str, ...]:
    """Sorted, and without the private ones."""
    found = pkgutil.iter_modules(import_module(package).__path__)
    return tuple(sorted(module.name for module in found if not module.name.startswith("_")))
