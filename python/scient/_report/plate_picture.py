"""A plate as SVG, for the guide and the report."""

from collections.abc import Mapping
from typing import NamedTuple

from scient._base.markup import Html, element
from scient._base.wells import SHAPES

PITCH = 20
"""From well to well, in the picture's units. The style sheets size their text and lines by it."""
RADIUS = 8.4
RIM = 4


class Well(NamedTuple):
    classes: str = ""
    label: str = ""
    """Written in the well."""
    about: str = ""
    """Shown on pointing at it."""
    shade: float | None = None
    """From 0 for the palest to 1."""


def plate_picture(size: int, title: str, wells: Mapping[str, Well]) -> Html:
    """The row and the column of headings come first, each a pitch wide."""
    rows, columns = SHAPES[size]
    letters = [chr(ord("A") + row) for row in range(rows)]
    numbers = range(1, columns + 1)
    width, height = (columns + 1) * PITCH + RIM, (rows + 1) * PITCH + RIM
    parts = [element("rect", x=0.5, y=0.5, width=width - 1, height=height - 1, rx=2 * RIM)]
    parts += [_heading(letter, 0, row) for row, letter in enumerate(letters, 1)]
    parts += [_heading(number, number, 0) for number in numbers]
    parts += [
        _well(f"{letter}{number}", number, row, wells)
        for row, letter in enumerate(letters, 1)
        for number in numbers
    ]
    picture = element("svg", *parts, viewBox=f"0 0 {width} {height}", role="img", aria_label=title)
    return element("figure", element("figcaption", title), picture, class_=f"plate of-{size}")


def _centre(place: int) -> int:
    return place * PITCH + PITCH // 2


def _heading(text: object, across: int, down: int) -> Html:
    return element("text", text, x=_centre(across), y=_centre(down), data_heading=text)


def _well(name: str, across: int, down: int, wells: Mapping[str, Well]) -> Html:
    well, x, y = wells.get(name, Well()), _centre(across), _centre(down)
    return element(
        "g",
        *([element("title", well.about)] if well.about else []),
        element("circle", cx=x, cy=y, r=RADIUS),
        element("text", well.label, x=x, y=y),
        class_=f"well {well.classes}".rstrip(),
        data_well=name,
        style=None if well.shade is None else f"--shade:{abs(well.shade):.2f}",
    )
