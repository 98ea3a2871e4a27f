"""Giving arguments and private members a few short names, which every function and class then shares."""

import ast
import re
from collections.abc import Iterator, Mapping, Set
from functools import cache
from itertools import count

from torpor.flash.shrink.source import Source, bindings, mentions, walk

Member = ast.Attribute | ast.FunctionDef


def _fresh_names(prefix: str, taken: Set[str]) -> Iterator[str]:
    return (name for number in count() if (name := f"{prefix}{number}") not in taken)


def shorten_arguments(program: Mapping[str, Source], needed: Set[str]) -> None:
    """Except those that some call names, and those that the function binds again other than by assignment."""
    nodes = [node for source in program.values() for node in source.nodes]
    kept = {"self", *needed, *(node.arg for node in nodes if isinstance(node, ast.keyword))}
    taken = set(needed).union(*(mentions(source.tree) for source in program.values()))
    for source in program.values():
        for statement in source.tree.body:
            for function in statement.body if isinstance(statement, ast.ClassDef) else [statement]:
                if isinstance(function, ast.FunctionDef):
                    arguments = _renamable(function, kept)
                    _rename_arguments(source, function, dict(zip(arguments, _fresh_names("_", taken), strict=False)))


def _renamable(function: ast.FunctionDef, kept: Set[str | None]) -> list[ast.arg]:
    inside = [node for statement in function.body for node in walk(statement)]
    if any(isinstance(node, ast.ClassDef) for node in inside):
        return []
    rebound = {name for node in inside if not isinstance(node, ast.Name | ast.arg) for name in bindings(node)}
    return [each for each in function.args.posonlyargs + function.args.args if each.arg not in kept | rebound]


def _rename_arguments(source: Source, function: ast.FunctionDef, short: dict[ast.arg, str]) -> None:
    by_name = {argument.arg: name for argument, name in short.items()}
    for node in [*short, *(node for statement in function.body for node in walk(statement))]:
        match node:
            case ast.Name(name) | ast.arg(name) if name in by_name:
                source.rename(node, by_name[name])


def shorten_attributes(program: Mapping[str, Source], needed: Set[str]) -> None:
    """Only those that are always reached through a method's `self`. A class goes on from the names of its base."""
    classes = {
        node: source for source in program.values() for node in source.tree.body if isinstance(node, ast.ClassDef)
    }
    nodes = [node for source in program.values() for node in source.nodes]
    by_name = {each.name: each for each in classes if sum(other.name == each.name for other in classes) == 1}
    aliases = {node.asname for node in nodes if isinstance(node, ast.alias)}

    @cache
    def lineage(definition: ast.ClassDef) -> list[ast.ClassDef]:
        """Itself and then its ancestors. Empty unless that is one line, and all in sight."""
        match definition.bases:
            case []:
                return [definition]
            case [ast.Name(name)] if name in by_name and name not in (definition.name, *aliases):
                return [definition, *above] if (above := lineage(by_name[name])) else []
        return []

    # Heirs that are out of sight could join two families, or give their own meaning to a name.
    strays = [node for node in nodes if isinstance(node, ast.ClassDef) and not (node in classes and lineage(node))]
    joined = {name for node in strays if len(node.bases) > 1 for name in mentions(node)} & by_name.keys()
    sound = [each for each in classes if each not in strays and not joined]
    owned = {each: _reached_through_self(each) for each in sound}
    reached = {node for attributes in owned.values() for node in attributes}
    kept = set(needed)
    for node in nodes:
        match node:
            case ast.Attribute(_, name) | ast.FunctionDef(name) | ast.Name(name) | ast.Constant(str(name)):
                kept.update([name] if node not in reached else [])

    def own(definition: ast.ClassDef) -> dict[Member, str]:
        return {node: name for node, name in owned[definition].items() if re.match("_[^_]", name) and name not in kept}

    @cache
    def short_names(definition: ast.ClassDef) -> dict[str, str]:
        short = dict(short_names(lineage(definition)[1])) if definition.bases else {}
        fresh = _fresh_names("_", kept | set(short.values()))
        return short | dict(zip(sorted(set(own(definition).values()) - set(short)), fresh, strict=False))

    for definition in sound:
        for member, name in own(definition).items():
            classes[definition].rename(member, short_names(definition)[name])


def _reached_through_self(definition: ast.ClassDef) -> dict[Member, str]:
    """Its methods, and their uses of `self`, each with its name."""
    found: dict[Member, str] = {each: each.name for each in definition.body if isinstance(each, ast.FunctionDef)}
    for method in definition.body:
        nodes = list(walk(method))
        is_method = isinstance(method, ast.FunctionDef) and [each.arg for each in method.args.args[:1]] == ["self"]
        if is_method and "staticmethod" not in mentions(method) and sum("self" in bindings(n) for n in nodes) == 1:
            attributes = [node for node in nodes if isinstance(node, ast.Attribute)]
            found |= {node: node.attr for node in attributes if ast.unparse(node.value) == "self"}
    return found
