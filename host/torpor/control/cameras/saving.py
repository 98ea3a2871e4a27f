"""Writing a camera's site into the site file, with everything else left as the user wrote it."""

import shutil
from pathlib import Path
from typing import Any

import tomlkit
from tomlkit.exceptions import TOMLKitError
from tomlkit.items import InlineTable

from torpor.errors import InputError
from torpor.files.tables import read_text
from torpor.private import write_private
from torpor.site.load import MAX_BYTES, parse_site


def save_site(file: Path, node: str, device: str, name: str, pan: float, tilt: float) -> None:
    """Adds the site, or moves it. The file changes only if it still loads."""
    source = read_text(file, max_bytes=MAX_BYTES)
    try:
        document = tomlkit.parse(source)
        _put(_entry(_entry(document, "nodes")[node], "devices")[device], name, {"pan": pan, "tilt": tilt})
    except (TOMLKitError, KeyError, TypeError):
        raise InputError(
            file, f"cannot edit {node}.{device}; add the site by hand: pan {pan:g}, tilt {tilt:g}"
        ) from None
    edited = tomlkit.dumps(document)
    parse_site(edited, file)
    target = file.resolve()
    draft = target.with_name(f"{target.name}.edited")
    try:
        write_private(draft, edited.encode())
        shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        raise InputError(file, f"cannot be written: {error.strerror}") from None


def _spelling(table: Any, key: str) -> str:
    return next((written for written in table if written.strip().lower() == key), key)


def _entry(table: Any, key: str) -> Any:
    return table[_spelling(table, key)]


def _put(camera: Any, name: str, angles: dict[str, float]) -> None:
    key = _spelling(camera, "sites")
    if key not in camera:
        camera[key] = tomlkit.inline_table() if isinstance(camera, InlineTable) else tomlkit.table()
    sites = camera[key]
    spot = sites[name] if name in sites else tomlkit.inline_table()
    for axis, angle in angles.items():
        spot[_spelling(spot, axis)] = int(angle) if angle.is_integer() else angle
    if name not in sites:
        sites[name] = spot
