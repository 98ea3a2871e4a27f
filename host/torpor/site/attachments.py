"""The files that a site file names, such as measured links, custom drivers and passwords."""

import os
from collections.abc import Iterator, Mapping
from pathlib import Path

from tomlkit.items import String

from torpor.site.document import Document, Entry
from torpor.site.edit import is_free_text


def named_files(text: str, file: Path) -> dict[str, Path]:
    """By the name as it is written. Any text that leads to a file counts, so no new key can be forgotten here."""
    paths = {name: file.parent / name for _, name in _texts(Document(text, file))}
    return {name: path for name, path in paths.items() if os.path.isfile(path)}


def with_files_moved(text: str, file: Path, moves: Mapping[str, str]) -> str:
    document = Document(text, file)
    for entry, name in list(_texts(document)):
        if name in moves:
            entry.set_text(moves[name])
    return document.text


def _texts(document: Document) -> Iterator[tuple[Entry, str]]:
    for entry in document.entries():
        if isinstance(entry.item, String) and not is_free_text(entry.keys):
            yield entry, entry.item.unwrap()
