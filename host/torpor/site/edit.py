"""Changing the nodes of a site file. Comments stay, and only a site that is valid is ever saved."""

import os
import re
import shutil
from collections import defaultdict
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

import tomlkit
from tomlkit.items import InlineTable, Integer, String, Table

from torpor.errors import InputError
from torpor.files.tables import read_bytes, read_text
from torpor.files.toml import parse_toml
from torpor.private import put_in_place
from torpor.site.document import Document, Entry, Keys, spelt_key
from torpor.site.load import MAX_BYTES, parse_site, site_file
from torpor.site.model import NodeConfig, Site
from torpor.site.schema import MAX_NAME, Place, check_name, fold_keys
from torpor.site.template import quoted

# Keys whose text is the user's own, and so never names a node or a file.
FREE_TEXT = frozenset(("name", "id", "label", "area", "port", "ssid", "username", "prefix", "options", "unit"))
# Outside [nodes], these lists and tables may name a node alone, without a device.
_LISTS_OF_NAMES = ("members", "lamps", "sensors")
_NOT_COPIED = ("id", "label", "position", "port")
_LIGHTING_TABLES = ("ranges", "daylight", "lamps")


def fold(key: str) -> str:
    return re.sub(r"[- ]", "_", key.strip().lower())


def is_free_text(keys: Keys) -> bool:
    """The names of nodes and devices, which stand in the keys too, may be anything."""
    own = keys[4:] if len(keys) > 4 and fold(keys[0]) == "nodes" else keys[-1:]
    return any(fold(key) in FREE_TEXT for key in own)


class SiteEdit:
    """`text` and `site` are always the checked outcome of the changes so far. Nothing is written before `save`."""

    def __init__(self, path: Path) -> None:
        self.file = site_file(path)
        self._saved = read_bytes(self.file, MAX_BYTES)
        self.text = self._unchanged = read_text(self.file, MAX_BYTES)
        self.site: Site = parse_site(self.text, self.file)

    def table_like(self, node: NodeConfig) -> dict[str, Any]:
        """What a new node can take over from this one's own table."""
        table = fold_keys(parse_toml(self.text, self.file), Place(str(self.file)))["nodes"][node.name]
        return {fold(key): value for key, value in table.items() if fold(key) not in _NOT_COPIED}

    def add(self, name: str, table: Mapping[str, Any]) -> None:
        self.add_each({name: table})

    def add_each(self, tables: Mapping[str, Mapping[str, Any]]) -> None:
        for name in tables:
            self._check_free(name)
        document = Document(self.text, self.file)
        nodes = next(entry for entry in document.entries() if _is_at(entry, "nodes"))
        if isinstance(nodes.item, InlineTable):
            for name, table in tables.items():
                nodes.item.append(name, tomlkit.value(_spelt(table)))
            self._take(document.text)
            return
        lines = [self.text.rstrip("\n")]
        for name, table in tables.items():
            lines += ["", f"[{spelt_key(nodes.keys[0])}.{spelt_key(name)}]"]
            for key, value in table.items():
                if key == "devices" and isinstance(value, Mapping):
                    lines += [f"devices.{spelt_key(device)} = {_spelt(keys)}" for device, keys in value.items()]
                else:
                    lines.append(f"{spelt_key(key)} = {_spelt(value)}")
        self._take("\n".join(lines) + "\n")

    def set(self, name: str, key: str, text: str) -> None:
        self.set_each([name], key, text)

    def set_each(self, names: Collection[str], key: str, text: str) -> None:
        self._take(self._with_key(self.text, names, key, text))

    def pin_name(self) -> None:
        """A site with no name goes by its folder's, and its MQTT topics would change if it were moved."""
        document = Document(self.text, self.file)
        entries = [entry for entry in document.entries() if fold(entry.keys[0]) == "site"]
        if not entries:
            self._take(f"{self.text.rstrip()}\n\n[site]\nname = {quoted(self.site.name[:MAX_NAME])}\n")
        elif not any(fold(entry.keys[-1]) == "name" for entry in entries):
            entries[0].put("name", self.site.name[:MAX_NAME])
            self._take(document.text)

    def rename(self, old: str, new: str) -> int:
        """Its id stays as it was. Returns how many references followed."""
        node = self.site.node(old, "NODE")
        self._check_free(new)
        pinned = self.text if "id" in node.raw else self._with_key(self.text, [old], "id", node.id)
        document = Document(pinned, self.file)
        references = self._references(document, node)
        for entry, text, is_key in references:
            (entry.rename if is_key else entry.set_text)(new + text.removeprefix(old))
        for entry in _tables_of(document, old):
            entry.rename(new)
        self._take(document.text)
        return len(references)

    def remove(self, name: str) -> int:
        """It is struck from lists and tables that name it too. Returns from how many places."""
        document = Document(self.text, self.file)
        references = self._references(document, self.site.node(name, "NODE"))
        listed = [
            entry
            for entry, _, is_key in references
            if (is_key or entry.in_list) and not _is_at(entry, "nodes", name, within=True)
        ]
        for entry in reversed(listed + _tables_of(document, name)):
            entry.remove()
        try:
            self._take(document.text)
        except InputError as error:
            cause = f"without {name!r}: {error.cause}. Change that first, or use `torpor node replace`"
            raise InputError(error.place, cause) from None
        return len(listed)

    def save(self) -> None:
        """As UTF-8, with the line ends and permissions that it had."""
        if self.text == self._unchanged:
            return
        target = self.file.resolve()
        draft = target.with_name(f".{target.name}.{os.getpid()}.new")
        try:
            with draft.open("w", encoding="utf-8", newline="\r\n" if b"\r\n" in self._saved else "\n") as file:
                shutil.copymode(target, draft)
                file.write(self.text)
            if read_bytes(target, MAX_BYTES) != self._saved:
                raise InputError(self.file, "was changed by someone else meanwhile; try again")
            put_in_place(draft, target)
        finally:
            draft.unlink(missing_ok=True)

    def _take(self, text: str) -> None:
        if len(text.encode(errors="replace")) + text.count("\n") > MAX_BYTES:
            raise InputError(self.file, f"would hold more than the limit of {MAX_BYTES:,} bytes")
        self.site, self.text = parse_site(text, self.file), text

    def _check_free(self, name: str) -> None:
        check_name(name, "NAME")
        if name in self.site.nodes:
            raise InputError("NAME", f"a node is called {name!r} already")

    def _with_key(self, source: str, names: Collection[str], key: str, text: str) -> str:
        document = Document(source, self.file)
        tables = defaultdict(list)
        lacking = set(names)
        for entry in document.entries():
            if fold(entry.keys[0]) != "nodes":
                continue
            if len(entry.keys) == 2:
                tables[entry.keys[1]].append(entry)
            elif len(entry.keys) == 3 and entry.keys[1] in lacking and fold(entry.keys[2]) == key:
                entry.set_text(text)
                lacking.remove(entry.keys[1])
        for parts in map(tables.__getitem__, lacking):
            # A part that holds only sub-tables has no header of its own, and only one part may have.
            with_header = [each for each in parts if isinstance(each.item, Table) and not each.item.is_super_table()]
            (with_header or parts)[0].put(key, text)
        return document.text

    def _references(self, document: Document, node: NodeConfig) -> list[tuple[Entry, str, bool]]:
        """Each place that names the node or a device of it, with its text and whether that is a key."""
        dotted = {f"{node.name}.{device}" for device in node.devices}
        found = []
        for entry in document.entries():
            top, above, last = fold(entry.keys[0]), fold(entry.keys[-2:][0]), entry.keys[-1]
            if top == "lighting" and above in _LIGHTING_TABLES:
                if not entry.in_list and (last == node.name or last in dotted):
                    found.append((entry, last, True))
            elif isinstance(entry.item, String | Integer) and not is_free_text(entry.keys):
                text = str(entry.item).strip()
                if text in dotted or (text == node.name and top != "nodes" and fold(last) in _LISTS_OF_NAMES):
                    found.append((entry, text, False))
        return found


def _is_at(entry: Entry, table: str, *names: str, within: bool = False) -> bool:
    rest = entry.keys[1 : 1 + len(names)] if within else entry.keys[1:]
    return fold(entry.keys[0]) == table and rest == names


def _tables_of(document: Document, name: str) -> list[Entry]:
    return [entry for entry in document.entries() if _is_at(entry, "nodes", name)]


def _spelt(value: Any) -> str:
    """A value on one line."""
    if isinstance(value, Mapping):
        return "{ " + ", ".join(f"{spelt_key(key)} = {_spelt(each)}" for key, each in value.items()) + " }"
    if isinstance(value, list):
        return "[" + ", ".join(map(_spelt, value)) + "]"
    return quoted(value) if isinstance(value, str) else tomlkit.item(value).as_string()
