"""The two files in a board's root that do a wake without loading the node: its sampler, and its courier."""

import textwrap
from collections.abc import Mapping
from functools import lru_cache
from pathlib import Path

from torpor.flash.link import Find, Linker, reuse_names
from torpor.flash.shrink import shrink
from torpor.site.model import NodeConfig

_ENTRIES = "torpor_node.ports.cheap_wake"
_PLAIN_BOARD = ("torpor_node.ports.napping", "NappingBoard")
_WATCHING_BOARD = ("torpor_node.ports.watching", "WatchingBoard")
# With flash in the path, each import of a built-in module would first look for it there.
_SAMPLER = """import sys
path = sys.path[:]
sys.path[:] = [".frozen"]
try:
{program}
finally:
    sys.path[:] = path
if left_a_report:
    try:
        __import__("courier")
    finally:
        sys.modules.pop("courier", None)
"""
_COURIER = _SAMPLER[: _SAMPLER.index("if left_a_report")]


def cheap_wake_sources(node: NodeConfig, paths: Mapping[str, Path], shipped: Find) -> dict[str, bytes]:
    """By module name. `paths` has the node's drivers."""
    devices = node.devices.values()
    drivers = sorted({device.kind.module(device) for device in devices if device.kind.samples_quickly(device)})
    board = _WATCHING_BOARD if any(device.kind.inputs(device) for device in devices) else _PLAIN_BOARD
    files = tuple((module, paths[module], paths[module].read_bytes()) for module in drivers)
    return dict(_linked(files, board, node.wired, shipped))


@lru_cache(maxsize=32)
def _linked(
    files: tuple[tuple[str, Path, bytes], ...], board: tuple[str, str], wired: bool, shipped: Find
) -> dict[str, bytes]:
    """It takes a second, and most nodes of a site are alike. A driver's content is there to tell an edit."""
    drivers = {module: path for module, path, _ in files}

    def find(module: str) -> Path | None:
        return drivers.get(module) or shipped(module)

    def program(linker: Linker, call: str, has_users_code: bool = False) -> str:
        source = linker.program(call).encode()
        if not has_users_code:
            (source,) = shrink({"linked": source}, {"left_a_report"}).values()
        return textwrap.indent(reuse_names(source).decode(), "    ")

    linker = Linker(find)
    table = ", ".join(f"{module!r}: {linker.take(module, 'sample')}" for module in drivers)
    call = f"{linker.take(_ENTRIES, 'sample')}({linker.take(*board)}, {{{table}}}.get)"
    sampler = program(linker, f"left_a_report = {call}", not all(map(shipped, drivers)))
    linker = Linker(find)
    courier = "    pass" if wired else program(linker, f"{linker.take(_ENTRIES, 'report')}({linker.take(*board)})")
    return {"sampler": _SAMPLER.format(program=sampler).encode(), "courier": _COURIER.format(program=courier).encode()}
