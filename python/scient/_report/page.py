"""A page in one file, which needs no network. Its HTML, CSS and JavaScript are in `web/`."""

import json
from importlib import resources
from string import Template

from scient._base.markup import Html, element, joined
from scient._core import __version__

ENDINGS = (".html", ".htm")


def is_page(path: str | None) -> bool:
    return (path or "").lower().endswith(ENDINGS)


def filled(template: str, **parts: object) -> Html:
    """A file of `web/` with each $name replaced by its part, as text unless it is `Html`."""
    markup = {name: joined([part]) for name, part in parts.items()}
    return Html(Template(_read(template)).substitute(markup))


def page(name: str, title: str, **parts: object) -> bytes:
    """The page of `name`.html, `name`.css and `name`.js."""
    whole = filled(
        "page.html",
        title=title,
        release=__version__,
        style=Html(_read("page.css") + _read(f"{name}.css")),
        body=filled(f"{name}.html", **parts),
        script=Html(_read(f"{name}.js")),
    )
    # A file's name need not be valid text.
    return whole.encode(errors="backslashreplace")


def data(value: object, **attributes: object) -> Html:
    """For the page's script. Without a "<", no name in it can end the element."""
    text = json.dumps(value, allow_nan=False, separators=(",", ":")).replace("<", "\\u003c")
    return element("script", Html(text), type="application/json", **attributes)


def _read(name: str) -> str:
    return (resources.files(__package__) / "web" / name).read_text(encoding="utf-8")
