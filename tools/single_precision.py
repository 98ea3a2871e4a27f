"""The firmware on CPython with a chip's floats: `load("node")` is `torpor_node.node` with every result in 32 bits.

The copy lives in a package of its own, so the host and the emulator keep their doubles.
"""

import ast
import operator
import sys
from collections.abc import Callable, Sequence
from ctypes import c_float
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from importlib.util import spec_from_file_location
from types import CodeType, ModuleType
from typing import Any

import torpor_node

_REAL, _COPY = "torpor_node", "single_precision_node"
_ARITHMETIC = {
    ast.Add: "add",
    ast.Sub: "sub",
    ast.Mult: "mul",
    ast.Div: "truediv",
    ast.FloorDiv: "floordiv",
    ast.Mod: "mod",
    ast.Pow: "pow",
}


def single(value: Any) -> Any:
    return c_float(value).value if type(value) is float else value


def _in_single(operation: Callable[[Any, Any], Any]) -> Callable[[Any, Any], Any]:
    def apply(left: Any, right: Any) -> Any:
        result = operation(left, right)
        if type(result) is not float:
            return result
        # A chip first makes a float of an integer, which is where a time in milliseconds loses its digits.
        return single(operation(c_float(left).value, c_float(right).value))

    return apply


HELPERS: dict[str, Any] = {"_single": single} | {
    f"_single_{prefix}{name}": _in_single(getattr(operator, prefix + name))
    for name in _ARITHMETIC.values()
    for prefix in ("", "i")
}


def _call(helper: str, *arguments: ast.expr) -> ast.Call:
    return ast.Call(ast.Name(helper, ast.Load()), list(arguments), [])


class _Rewriter(ast.NodeTransformer):
    def visit_Constant(self, node: ast.Constant) -> ast.AST:
        return ast.Constant(single(node.value))

    def visit_Call(self, node: ast.Call) -> ast.AST:
        self.generic_visit(node)
        return _call("_single", node)

    def visit_BinOp(self, node: ast.BinOp) -> ast.AST:
        self.generic_visit(node)
        name = _ARITHMETIC.get(type(node.op))
        return _call(f"_single_{name}", node.left, node.right) if name else node

    def visit_AugAssign(self, node: ast.AugAssign) -> ast.AST:
        self.generic_visit(node)
        if not (name := _ARITHMETIC.get(type(node.op))):
            return node
        before = ast.parse(ast.unparse(node.target), mode="eval").body
        return ast.copy_location(ast.Assign([node.target], _call(f"_single_i{name}", before, node.value)), node)

    def visit_ImportFrom(self, node: ast.ImportFrom) -> ast.AST:
        node.module = node.module and _copy_of(node.module)
        return node


def _copy_of(module: str) -> str:
    package, dot, rest = module.partition(".")
    return _COPY + dot + rest if package == _REAL else module


def compiled(source: str, path: str) -> CodeType:
    """To be run with `HELPERS` among its globals."""
    return compile(ast.fix_missing_locations(_Rewriter().visit(ast.parse(source))), path, "exec")


class _Loader(SourceFileLoader):
    def exec_module(self, module: ModuleType) -> None:
        vars(module).update(HELPERS)
        exec(compiled(self.get_data(self.path).decode(), self.path), vars(module))


class _Finder:
    def find_spec(self, name: str, path: Sequence[str] | None, target: object = None) -> ModuleSpec | None:
        if name.partition(".")[0] != _COPY:
            return None
        real = PathFinder.find_spec(name, path) if path else torpor_node.__spec__
        if not real or not real.origin:
            return None
        return spec_from_file_location(name, real.origin, loader=_Loader(name, real.origin))


def load(module: str) -> Any:
    """By its name, with or without "torpor_node."."""
    if not any(isinstance(finder, _Finder) for finder in sys.meta_path):
        sys.meta_path.insert(0, _Finder())
    return import_module(f"{_COPY}.{module.removeprefix(_REAL + '.')}")
