"""Taking out of torpor's own source what would only cost a board memory and time at each wake.

On a board every name and every global lives on the heap. Files and lines keep their names and numbers, so a
traceback still reads true. Only what is proved safe is done.
"""

import ast
from collections.abc import Iterable, Mapping
from functools import lru_cache

from torpor.flash.shrink.constants import fold_constants
from torpor.flash.shrink.names import shorten_arguments, shorten_attributes
from torpor.flash.shrink.safety import obstacles
from torpor.flash.shrink.source import Source, mentions
from torpor.flash.shrink.unused import drop_unused


def shrink(modules: Mapping[str, bytes], needed: Iterable[str]) -> Mapping[str, bytes]:
    """`modules` are one whole program. `needed` are the names that code outside it uses, which stay as they are."""
    return _shrink(tuple(sorted(modules.items())), frozenset(needed))


def shrink_beside(modules: Mapping[str, bytes], needed: Iterable[str], others: Iterable[bytes]) -> Mapping[str, bytes]:
    """The same for a program that the `others` use. Those stay as they are, and so does all that they name."""
    trees = [ast.parse(source) for source in others]
    if any(obstacles(trees)):
        return modules
    return shrink(modules, set(needed).union(*map(mentions, trees)))


@lru_cache(maxsize=32)
def _shrink(modules: tuple[tuple[str, bytes], ...], needed: frozenset[str]) -> dict[str, bytes]:
    program = {name: Source(text) for name, text in modules}
    if any(obstacles(source.tree for source in program.values())):
        return dict(modules)
    for source in program.values():
        # Python 3.11 does not say where in an f-string a name stands.
        needed = needed.union(*(mentions(node) for node in source.nodes if isinstance(node, ast.JoinedStr)))
    fold_constants(program)
    shorten_attributes(program, needed)
    shorten_arguments(program, needed)
    program = {name: source.edited() for name, source in program.items()}
    drop_unused(program, needed)
    return {name: source.edited_text() for name, source in program.items()}
