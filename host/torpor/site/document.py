"""A TOML text that can be changed in place, comments and layout kept, however its tables were written."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import tomlkit
from tomlkit.container import Container
from tomlkit.exceptions import TOMLKitError
from tomlkit.items import AbstractTable, AoT, Array, InlineTable, Item, Key, Null, SingleKey, Table, Whitespace

from torpor.errors import InputError
from torpor.files.tables import composed
from torpor.files.toml import check_toml_limits
from torpor.site.template import quoted

Keys = tuple[str, ...]


@dataclass(frozen=True)
class Entry:
    """A key with its value, or a member of a list. A table that is written in parts has an entry for each."""

    keys: Keys  # as written
    item: Item
    holder: Container | Array
    index: int

    @property
    def in_list(self) -> bool:
        return isinstance(self.holder, Array)

    def set_text(self, text: str) -> None:
        new = tomlkit.value(quoted(text))
        if isinstance(self.holder, Array):
            self.holder[self.index] = new
        else:
            vars(new.trivia).update(vars(self.item.trivia))
            self.holder.body[self.index] = (self.holder.body[self.index][0], new)

    def rename(self, name: str) -> None:
        assert isinstance(self.holder, Container)
        old = self.holder.body[self.index][0]
        assert old
        written = old.as_string()
        new = SingleKey(name, sep=old.sep, original=spelt_key(name) + written[len(written.rstrip()) :])
        new._dotted = old.is_dotted()  # tomlkit has no way to rename a key
        self.holder.body[self.index] = (new, self.item)
        for entry in (self, *_entries(self.item, ())):
            if isinstance(entry.item, Table):
                entry.item.display_name = None  # the header as it was typed

    def remove(self) -> None:
        """Comments that end a table stay, since they introduce what follows it."""
        if isinstance(self.holder, Array):
            del self.holder[self.index]
        else:
            closing = _closing_comments(self.item).lstrip("\n")
            self.holder.body[self.index] = (None, Whitespace(closing) if closing else Null())

    def put(self, key: str, text: str) -> None:
        """Add a key to this table, at its top."""
        assert isinstance(self.item, AbstractTable)
        value = tomlkit.value(quoted(text))
        if isinstance(self.item, InlineTable):
            self.item.append(key, value)
        else:
            value.trivia.trail = "\n"
            self.item.value.body.insert(0, (SingleKey(key), value))


class Document:
    """Entries are good for one round of changes: read `text` and make a new Document for the next."""

    def __init__(self, text: str, place: object) -> None:
        check_toml_limits(text, place)
        try:
            self._root = tomlkit.parse(composed(text))
        except (TOMLKitError, RecursionError) as error:
            raise InputError(place, f"not valid TOML: {error}") from None

    @property
    def text(self) -> str:
        return self._root.as_string()

    def entries(self) -> list[Entry]:
        return list(_entries(self._root, ()))


def spelt_key(name: str) -> str:
    return name if SingleKey(name).is_bare() else quoted(name)


def _entries(item: Any, keys: Keys) -> Iterator[Entry]:
    if isinstance(item, AoT):
        for table in item.body:
            yield from _entries(table, keys)
    elif isinstance(item, Array):
        for index in range(len(item)):
            yield Entry(keys, item.item(index), item, index)
            yield from _entries(item.item(index), keys)
    elif isinstance(item, Container | AbstractTable):
        container = item if isinstance(item, Container) else item.value
        for index, (key, value) in enumerate(container.body):
            if isinstance(key, Key):
                yield Entry((*keys, key.key), value, container, index)
                yield from _entries(value, (*keys, key.key))


def _closing_comments(item: Item) -> str:
    if not isinstance(item, Table):
        return ""
    closing = ""
    for key, last in reversed(item.value.body):
        if key is not None:
            return _closing_comments(last) + closing
        closing = last.as_string() + closing
    return closing
