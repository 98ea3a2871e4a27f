"""Taking out of torpor's own source what would only cost a board memory. Every line keeps its number."""

import ast
from functools import cache


@cache
def shrink(source: bytes) -> bytes:
    """Drops what is there for type checkers, and lets the compiler fold private constants into the code."""
    lines = source.splitlines()
    folded: set[str] = set()
    for statement in ast.parse(source).body:
        first, last = statement.lineno - 1, statement.end_lineno or statement.lineno
        name = _assigned_name(statement)
        if name == "TYPE_CHECKING" or _is_for_checkers(statement):
            lines[first:last] = [b""] * (last - first)
        elif name.startswith("_") and isinstance(statement, ast.Assign) and _is_whole(statement.value, folded):
            lines[first:last] = [f"{name} = const({ast.unparse(statement.value)})".encode()] + [b""] * (
                last - first - 1
            )
            folded.add(name)
    return b"\n".join(lines) + b"\n"


def _assigned_name(statement: ast.stmt) -> str:
    match statement:
        case ast.Assign(targets=[ast.Name(name)]):
            return name
    return ""


def _is_for_checkers(statement: ast.stmt) -> bool:
    return isinstance(statement, ast.If) and ast.unparse(statement.test) == "TYPE_CHECKING" and not statement.orelse


def _is_whole(value: ast.expr, known: set[str]) -> bool:
    """Whether it is a whole number that the compiler can work out."""
    match value:
        case ast.Constant(number):
            return type(number) is int
        case ast.Name(name):
            return name in known
        case ast.UnaryOp(ast.USub(), operand):
            return _is_whole(operand, known)
        case ast.BinOp(left, ast.Add() | ast.Sub() | ast.Mult() | ast.LShift(), right):
            return _is_whole(left, known) and _is_whole(right, known)
    return False
