"""The firmware of one node: the modules that it can come to import, compiled."""

import ast
import subprocess
import tempfile
from collections import deque
from collections.abc import Iterable, Iterator, Mapping, Set
from dataclasses import dataclass
from functools import cache, cached_property
from hashlib import sha256
from pathlib import Path

import torpor_node
import torpor_wire
from torpor.errors import InputError
from torpor.flash.cheap_wake import cheap_wake_sources
from torpor.flash.shrink import shrink, shrink_beside
from torpor.site.memory import keeps_line_numbers
from torpor.site.model import NodeConfig, Site
from torpor_node import slots

MPY_VERSION = 6
_READ_SIZE = 128  # of an import. With modules in whole reads and in order, littlefs seldom has to seek.
# Asserts go. Line numbers stay, since a crash on a ceiling is known only by its traceback.
OPTIONS = ("-O1",)
# For a node that is short of heap, and for the cheap wake, whose lines are those of no file.
NO_LINES = ("-O3",)
_ENTRIES = frozenset({"main", "Driver"})  # what the loader and the setup document look up by name
_PACKAGES = {package.__name__: Path(package.__path__[0]) for package in (torpor_node, torpor_wire)}
_LOADER = _PACKAGES["torpor_node"] / "loader"


@dataclass(frozen=True)
class Release:
    files: Mapping[str, bytes]  # by name within a slot, in the order of the bundle

    @cached_property
    def entries(self) -> list[slots.Entry]:
        return [entry_of(name, content) for name, content in self.files.items()]

    @cached_property
    def manifest(self) -> bytes:
        return slots.pack_manifest(self.entries)

    @property
    def version(self) -> int:
        return slots.version_of(self.manifest)

    @property
    def stream(self) -> bytes:
        """The bundle, as it lies in a slot and travels over the air: the manifest, then each file."""
        return self.manifest + b"".join(self.files[entry.name] for entry in self.entries)


def entry_of(name: str, content: bytes) -> slots.Entry:
    return slots.Entry(name, len(content), sha256(content).digest()[: slots.DIGEST_SIZE])


def build_release(site: Site, node: NodeConfig, options: tuple[str, ...] | None = None) -> Release:
    paths = sources_of(site, node)
    release = compile_release(paths, options or (OPTIONS if keeps_line_numbers(site, node) else NO_LINES))
    if node.can_nap:
        sources = cheap_wake_sources(node, paths, _shipped)
        linked = {f"{name}.mpy": _compile(Path(f"{name}.py"), source, NO_LINES) for name, source in sources.items()}
        release = Release({**linked, **release.files})
    if len(release.manifest) > slots.MAX_MANIFEST:
        raise InputError(node.place, f"needs {len(release.files)} modules, which is more than a node can list")
    return release


def compile_release(paths: Mapping[str, Path], options: tuple[str, ...] = OPTIONS) -> Release:
    # A bundle knows a package by its `__init__`, which that of the user's drivers lacks.
    packages = {module.rpartition(".")[0] for module in paths} - {"", *paths}
    files = {f"{package}/__init__.mpy": _compile(Path("__init__.py"), b"", options) for package in sorted(packages)}
    sources = shrunk_sources(paths)
    for module, path in paths.items():
        stem = module.replace(".", "/") + ("/__init__" if path.name == "__init__.py" else "")
        bytecode = _compile(path, sources[module], options if _shipped(module) else OPTIONS)
        files[f"{stem}.mpy"] = bytecode + bytes(-len(bytecode) % _READ_SIZE)
    return Release(files)


def shrunk_sources(paths: Mapping[str, Path]) -> dict[str, bytes]:
    sources = {module: path.read_bytes() for module, path in paths.items()}
    own = {module: source for module, source in sources.items() if _shipped(module)}
    users = [source for module, source in sources.items() if module not in own]
    return sources | dict(shrink_beside(own, _ENTRIES, users))


def loader_files() -> dict[str, bytes]:
    """For the board's root, in the order in which to put them there."""
    loader = _LOADER / "torpor_loader.py"
    (source,) = shrink({loader.stem: loader.read_bytes()}, {"boot", "mount"}).values()
    scripts = {name: (_LOADER / name).read_text(encoding="utf-8").encode() for name in ("main.py", "boot.py")}
    return {"torpor_loader.mpy": _compile(loader, source, OPTIONS)} | scripts


def sources_of(site: Site, node: NodeConfig) -> dict[str, Path]:
    """By module name. The user's own drivers are the only ones from outside torpor."""
    wanted = ["torpor_node.ports", *site.modules_of(node)]
    custom = {}
    for device in node.devices.values():
        if source := getattr(device.kind, "source", None):
            custom[device.kind.module(device)] = Path(source(site, device))
    if "groups" in site.sections and node.has_radio:
        wanted.append("torpor_node.apps.average")
    return sources_reached(wanted, _unused_modules(node), custom)


def sources_reached(roots: Iterable[str], unused: Set[str], custom: Mapping[str, Path]) -> dict[str, Path]:
    """These modules and all that they may import, except through an unused one.

    They come in about the order in which a boot imports them.
    """
    found: dict[str, Path] = {}
    later = deque(roots)

    def reach(module: str) -> None:
        path = None if module in found or module in unused else custom.get(module) or _shipped(module)
        if path:
            reach(module.rpartition(".")[0])
            found[module] = path
            for name, at_once in _imports(path, path.read_bytes()):
                (reach if at_once else later.append)(name)

    while later:
        reach(later.popleft())
    return found


def _unused_modules(node: NodeConfig) -> set[str]:
    """Those whose import hangs on the chip or the link, which only flashing again can change."""
    used = {
        "torpor_node.hal": False,
        "torpor_node.ports.rp2": node.board.chip == "rp2",
        "torpor_node.ports.esp": node.board.chip != "rp2",
        "torpor_node.ports.serial": node.link == "serial",
        "torpor_node.ports.mqtt": node.link == "mqtt",
        "torpor_node.ports.radio": node.has_radio,
        "torpor_node.ports.radio_guard": node.has_radio,
        "torpor_node.net.search": node.has_radio,
        "torpor_node.net.router": node.has_radio,
        "torpor_node.net.meeting": node.has_radio,
        "torpor_node.net.sorter": node.has_radio and node.wired,
    }
    return {module for module, is_used in used.items() if not is_used}


@cache
def _shipped(module: str) -> Path | None:
    """Its file for a board, where the primitives are always those composed of what MicroPython has."""
    package, *rest = module.split(".")
    if package not in _PACKAGES:
        return None
    stem = _PACKAGES[package].joinpath(*(["crypto_board"] if module == "torpor_wire.crypto" else rest))
    return next((path for path in (stem / "__init__.py", stem.with_suffix(".py")) if path.is_file()), None)


@cache
def _imports(path: Path, source: bytes) -> list[tuple[str, bool]]:
    try:
        return list(_imported_names(ast.parse(source)))
    except (SyntaxError, ValueError, RecursionError) as error:
        raise InputError(path, f"is not valid Python: {error}") from None


def _imported_names(tree: ast.AST, at_once: bool = True) -> Iterator[tuple[str, bool]]:
    """Whatever may be a module, unless only for type checkers, and whether it is imported outside any function."""
    if isinstance(tree, ast.Import):
        yield from ((alias.name, at_once) for alias in tree.names)
    elif isinstance(tree, ast.ImportFrom) and tree.module:
        yield tree.module, at_once
        yield from ((f"{tree.module}.{alias.name}", at_once) for alias in tree.names)
    elif not isinstance(tree, ast.expr):
        for_checkers = isinstance(tree, ast.If) and ast.unparse(tree.test) == "TYPE_CHECKING"
        for child in getattr(tree, "orelse", []) if for_checkers else ast.iter_child_nodes(tree):
            yield from _imported_names(child, at_once and not isinstance(tree, ast.FunctionDef))


@cache
def _compile(path: Path, source: bytes, options: tuple[str, ...]) -> bytes:
    """Only the file's bare name goes into the bytecode, so that a version is the same on every computer."""
    import mpy_cross

    with tempfile.TemporaryDirectory() as scratch:  # on Windows a pipe would turn each 0A into 0D 0A
        given, made = Path(scratch, "source.py"), Path(scratch, "made.mpy")
        given.write_bytes(source.removeprefix(b"\xef\xbb\xbf"))
        compiler = mpy_cross.run(*options, "-s", path.name, "-o", str(made), str(given), stderr=subprocess.PIPE)
        complaint = compiler.communicate()[1].replace(bytes(given), path.name.encode())
        bytecode = b"" if compiler.returncode else made.read_bytes()
    if compiler.returncode:
        reason = " ".join(complaint.decode(errors="replace").split("last):")[-1].split())
        raise InputError(path, f"MicroPython cannot compile it: {reason}")
    if bytecode[1] != MPY_VERSION:
        raise InputError("mpy-cross", f"writes .mpy version {bytecode[1]}; install one for version {MPY_VERSION}")
    return bytecode
