"""Giving arguments and private attributes a few short names, which every function and class then shares."""

import ast
from collections.abc import Iterator, Mapping, Set
from functools import cache
from itertools import count

from torpor.flash.shrink.source import Source, walk


def _fresh_names(prefix: str, taken: Set[str]) -> Iterator[str]:
    return (name for number in count() if (name := f"{prefix}{number}") not in taken)


def shorten_arguments(program: Mapping[str, Source], needed: Set[str]) -> None:
    """Except those that some call names."""
    nodes = [node for source in program.values() for node in source.nodes]
    kept = {"self", *needed, *(node.arg for node in nodes if isinstance(node, ast.keyword))}
    taken = {*needed, *(node.id for node in nodes if isinstance(node, ast.Name))}
    for source in program.values():
        for statement in source.tree.body:
            for function in statement.body if isinstance(statement, ast.ClassDef) else [statement]:
                if isinstance(function, ast.FunctionDef):
                    arguments = [
                        each for each in function.args.posonlyargs + function.args.args if each.arg not in kept
                    ]
                    _rename_arguments(source, function, dict(zip(arguments, _fresh_names("_", taken), strict=False)))


def _rename_arguments(source: Source, function: ast.FunctionDef, short: dict[ast.arg, str]) -> None:
    by_name = {argument.arg: name for argument, name in short.items()}
    for node in [*short, *(node for statement in function.body for node in walk(statement))]:
        match node:
            case ast.Name(name) | ast.arg(name) if name in by_name:
                source.rename(node, by_name[name])


def shorten_attributes(program: Mapping[str, Source], needed: Set[str]) -> None:
    """Only those that are always reached through `self`. A class goes on from the names of its base."""
    classes = [(source, node) for source in program.values() for node in source.nodes if isinstance(node, ast.ClassDef)]
    kept = set(needed)
    for node in (node for source in program.values() for node in source.nodes):
        match node:
            case ast.Attribute(ast.Name("self")):
                pass
            case ast.Attribute(_, name) | ast.FunctionDef(name) | ast.Name(name):
                kept.add(name)

    @cache
    def own(definition: ast.ClassDef) -> list[ast.Attribute]:
        attributes = [node for node in walk(definition) if isinstance(node, ast.Attribute)]
        return [node for node in attributes if node.attr.startswith("_") and node.attr not in kept]

    @cache
    def short_names(definition: ast.ClassDef) -> dict[str, str]:
        bases = [each for _, each in classes if each is not definition and each.name in _base_names(definition)]
        if len(bases) > 1:
            raise ValueError(f"class {definition.name} needs one base, with a name that no other class has")
        short = dict(short_names(bases[0])) if bases else {}
        fresh = _fresh_names("_", kept | set(short.values()))
        return short | dict(zip(sorted({node.attr for node in own(definition)} - set(short)), fresh, strict=False))

    for source, definition in classes:
        for node in own(definition):
            source.rename(node, short_names(definition)[node.attr])


def _base_names(definition: ast.ClassDef) -> list[str]:
    return [ast.unparse(base).rpartition(".")[2] for base in definition.bases]
