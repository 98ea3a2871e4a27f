"""Building HTML and SVG. Whatever is not `Html` already is escaped, so no name can become markup."""

from collections.abc import Iterable, Sequence
from html import escape

from torpor.text import printable

_ROWS_SHOWN = 12


class Html(str):
    """Markup that is safe as it stands."""


def _markup(content: object) -> str:
    if isinstance(content, Html):
        return content
    if isinstance(content, Iterable) and not isinstance(content, str):
        return "".join(map(_markup, content))
    if isinstance(content, float):
        return f"{round(content, 1):g}"
    return "" if content is None else escape(printable(content))


def join(*content: object) -> Html:
    return Html(_markup(content))


def tag(name: str, /, *content: object, **attributes: object) -> Html:
    """`name` may carry classes, as in "p.note". An attribute's underscores become hyphens."""
    element, *classes = name.split(".")
    named = {"class": " ".join(classes) or None} | attributes
    listed = "".join(
        f' {key.replace("_", "-")}="{_markup(value)}"' for key, value in named.items() if value is not None
    )
    return Html(f"<{element}{listed}>" + ("" if element in ("meta", "link") else f"{_markup(content)}</{element}>"))


def section(title: str, lead: str, *content: object) -> Html:
    return tag("section", tag("h2", title), tag("p.lead", lead), content, id=title.split()[0].lower())


def more(summary: str, *content: object) -> Html:
    return tag("details", tag("summary", summary), content)


def table(header: Sequence[str], rows: Sequence[Sequence[object]]) -> Html:
    """A long one shows its first rows, and folds the rest away."""

    def part(shown: Sequence[Sequence[object]]) -> Html:
        body = (tag("tr", (tag("td", cell) for cell in row)) for row in shown)
        return tag("table", tag("thead", tag("tr", (tag("th", each) for each in header))), tag("tbody", body))

    if len(rows) <= _ROWS_SHOWN + 3:
        return part(rows)
    return join(part(rows[:_ROWS_SHOWN]), more(f"The other {len(rows) - _ROWS_SHOWN:,}", part(rows[_ROWS_SHOWN:])))


def legend(entries: Iterable[tuple[str, str]]) -> Html:
    """Each entry is the classes of a swatch, and its meaning."""
    return tag("ul.legend", (tag("li", tag(f"i.{classes}"), words) for classes, words in entries))
