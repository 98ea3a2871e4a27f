"""A module's text, and edits to it that leave every line where it was."""

import ast
from collections.abc import Iterator
from functools import cache

_NAMED_BY: dict[type, str] = {
    ast.Name: "id",
    ast.Attribute: "attr",
    ast.alias: "name",
    ast.keyword: "arg",
    ast.arg: "arg",
    ast.Constant: "value",
}
_NOT_RUN = ("annotation", "returns", "ctx")


class Source:
    def __init__(self, text: bytes) -> None:
        self.tree = ast.parse(text)
        self.nodes = list(walk(self.tree))
        self._lines = text.splitlines(keepends=True)
        self._edits: list[tuple[int, int, int, int, str]] = []

    def replace(self, node: ast.expr | ast.stmt, text: str) -> None:
        """Edits may not overlap."""
        assert node.end_lineno and node.end_col_offset is not None
        first = min([node.lineno, *(each.lineno for each in getattr(node, "decorator_list", []))])
        gaps = "\n" * (node.end_lineno - first)
        text = f"({text}{gaps})" if isinstance(node, ast.expr) else text + gaps
        self._edits.append((first, node.col_offset, node.end_lineno, node.end_col_offset, text))

    def rename(self, node: ast.Name | ast.arg | ast.Attribute | ast.FunctionDef, name: str) -> None:
        if isinstance(node, ast.Attribute):
            assert node.end_lineno and node.end_col_offset
            line, column, old = node.end_lineno, node.end_col_offset - len(node.attr.encode()), node.attr
        elif isinstance(node, ast.FunctionDef):
            line, old = node.lineno, node.name
            column = self._lines[line - 1].index(old.encode(), node.col_offset + len("def"))
        else:
            line, column, old = node.lineno, node.col_offset, node.id if isinstance(node, ast.Name) else node.arg
        self._edits.append((line, column, line, column + len(old.encode()), name))

    def edited_text(self) -> bytes:
        lines = self._lines.copy()
        for first, start, last, end, text in sorted(self._edits, reverse=True):
            joined = lines[first - 1][:start] + text.encode() + lines[last - 1][end:]
            lines[first - 1 : last] = joined.splitlines(keepends=True)
        return b"".join(lines)

    def edited(self) -> "Source":
        return Source(self.edited_text())


def walk(tree: ast.AST) -> Iterator[ast.AST]:
    """Without annotations, which MicroPython does not evaluate."""
    waiting = [tree]
    while waiting:
        node = waiting.pop()
        yield node
        kind: type = type(node)
        for field in _fields_that_run(kind):
            value = getattr(node, field)
            if isinstance(value, ast.AST):
                waiting.append(value)
            elif isinstance(value, list):
                waiting += [each for each in value if isinstance(each, ast.AST)]


@cache
def _fields_that_run(kind: type) -> list[str]:
    return [field for field in kind._fields if field not in _NOT_RUN and field != "ctx"]  # type: ignore[attr-defined]


def mentions(tree: ast.AST) -> Iterator[str]:
    """Every name that it uses, imports, defines or spells as a string."""
    for node in walk(tree):
        name = getattr(node, _NAMED_BY.get(type(node), ""), None)
        if isinstance(name, str) and (name.isidentifier() or isinstance(node, ast.alias)):
            yield name
        yield from bindings(node)


def bindings(node: ast.AST) -> list[str]:
    """The names to which this very node gives a value."""
    match node:
        case ast.Name(ctx=ast.Load()) | ast.Attribute() | ast.Constant() | ast.Call():  # most nodes
            return []
        case ast.Name(name, ast.Store() | ast.Del()) | ast.arg(name) | ast.FunctionDef(name) | ast.ClassDef(name):
            return [name]
        case ast.ExceptHandler(_, str(name)):
            return [name]
        case ast.alias(name, other):
            return [other or name.partition(".")[0]]
        case ast.Global(names) | ast.Nonlocal(names):
            return names
    return []
