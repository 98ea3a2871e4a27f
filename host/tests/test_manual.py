"""The manual says what the product does."""

import re
from importlib import import_module
from pathlib import Path

import pytest

from torpor.cli import COMMANDS
from torpor.resources import extensions
from torpor.site.load import load_site
from torpor.site.nodes import NODE_KEYS

ROOT = Path(__file__).parents[2]
DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", ROOT / "protocol" / "SPEC.md", *sorted(DOCS.rglob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE)


def test_every_command_shown_has_the_flags_shown(torpor):
    shown = set()
    for page in PAGES:
        for block in blocks(page, "(?:sh|console)"):
            for command, rest in re.findall(r"^(?:\$ )?torpor ((?:plan |node )?[a-z]+)([^#\n]*)", block, re.MULTILINE):
                shown |= {(command, flag) for flag in ["--help", *re.findall(r"(?<= )--[a-z-]+", rest)]}
    helps = {command: torpor(*command.split(), "--help").out for command in {command for command, _ in shown}}
    assert len(shown) > 30 and [(command, flag) for command, flag in shown if flag not in helps[command]] == []


def test_the_references_leave_nothing_out(write_site):
    assert [name for name in COMMANDS if f"torpor {name}" not in (DOCS / "commands.md").read_text()] == []
    page = (DOCS / "site-file.md").read_text()
    assert [key for key in NODE_KEYS if f"`{key}" not in page] == []
    assert [name for name in extensions("torpor.site.sections") if f"`[{name}]`" not in page] == []
    assert list(load_site(write_site(blocks(DOCS / "site-file.md", "toml")[0])).nodes) == ["hall", "bedroom"]


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / name if name else page
        assert target.exists() and (not anchor or anchor in anchors(target)), (name, anchor)


def test_the_public_names_exist_and_the_manual_uses_no_other():
    rows = re.findall(r"^\| `(torpor[\w.]*)` \| (.*) \|$", (DOCS / "api.md").read_text(), re.MULTILINE)
    public = {(module, name) for module, names in rows for name in re.findall(r"`(\w+)`", names)}
    assert len(public) > 30 and all(hasattr(import_module(module), name) for module, name in public)
    for page in PAGES:
        for module, names in re.findall(r"^from (torpor[\w.]*) import (.*)$", page.read_text(), re.MULTILINE):
            assert {(module, name.strip()) for name in names.split(",")} <= public, page
