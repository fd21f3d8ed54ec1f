"""HTML in which users' text stays text: all that is not marked as `Html` is escaped."""

import html
from collections.abc import Iterable, Sequence
from itertools import islice

NOTEBOOK_ROWS = 20
"""Of a table in a notebook, which is a glance and not the data."""


class Html(str):
    """Markup that the package made."""


def joined(parts: Iterable[object]) -> Html:
    escaped = (part if isinstance(part, Html) else html.escape(str(part)) for part in parts)
    return Html("".join(escaped))


def element(name: str, *children: object, **attributes: object) -> Html:
    """`class_` and `data_well` stand for class and data-well. An attribute of None is left out.

    >>> element("b", "1 < 2", element("i", "!"), class_='a"b', title=None)
    '<b class="a&quot;b">1 &lt; 2<i>!</i></b>'
    """
    written = "".join(
        f' {key.rstrip("_").replace("_", "-")}="{html.escape(str(value))}"'
        for key, value in attributes.items()
        if value is not None
    )
    return Html(f"<{name}{written}>{joined(children)}</{name}>")


def table(header: Sequence[object], rows: Iterable[Sequence[object]]) -> Html:
    head = [element("thead", _row("th", header))] if header else []
    return element("table", *head, element("tbody", *(_row("td", row) for row in rows)))


def notebook_table(
    caption: str, header: Sequence[object], rows: Iterable[Sequence[object]], count: int
) -> Html:
    """The first few of `count` rows, under a caption."""
    parts = [element("p", caption)]
    if count:
        parts.append(table(header, islice(rows, NOTEBOOK_ROWS)))
    if count > NOTEBOOK_ROWS:
        parts.append(element("p", f"and {count - NOTEBOOK_ROWS:,} more"))
    return element("div", *parts)


def _row(cell_name: str, cells: Sequence[object]) -> Html:
    return element("tr", *(element(cell_name, cell) for cell in cells))
