"""Imports point one way."""

import ast
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
# Each may import only from its own row and the rows above.
LAYERS = [
    ["torpor_wire"],
    ["torpor_node"],
    ["torpor.errors", "torpor.text", "torpor.durations", "torpor.resources", "torpor.private"],
    ["torpor.plan"],
    ["torpor.files"],
    ["torpor.plots"],
    ["torpor.site", "torpor.devices"],
    ["torpor.store"],
    ["torpor.control"],
    ["torpor.emulate"],
    ["torpor.links"],
    ["torpor.flash", "torpor.console", "torpor.report"],
    ["torpor.cli", "torpor.__main__"],
]
RANK = {name: rank for rank, row in enumerate(LAYERS) for name in row}
SOURCES = [
    (".".join(path.relative_to(ROOT / folder).with_suffix("").parts), path)
    for folder, package in (("protocol", "torpor_wire"), ("firmware", "torpor_node"), ("host", "torpor"))
    for path in sorted((ROOT / folder / package).rglob("*.py"))
    if path != ROOT / "host" / "torpor" / "__init__.py"
]


def layer_of(module):
    parts = module.split(".")
    return ".".join(parts[:2]) if parts[0] == "torpor" else parts[0]


def imports_of(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def test_no_module_imports_from_a_layer_above_its_own():
    upward = [
        f"{module} imports {imported}"
        for module, path in SOURCES
        for imported in imports_of(path)
        if RANK.get(layer_of(imported), 0) > RANK[layer_of(module)]
    ]
    assert upward == []


@pytest.mark.parametrize(
    ("package", "forbidden"),
    [
        ("torpor_wire", {"time", "socket", "os", "machine", "select"}),
        ("torpor.plan", {"socket", "pathlib", "sqlite3", "subprocess"}),
    ],
)
def test_the_pure_layers_do_no_input_or_output(package, forbidden):
    used = {name.split(".")[0] for module, path in SOURCES if layer_of(module) == package for name in imports_of(path)}
    assert used and not used & forbidden
