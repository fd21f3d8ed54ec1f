"""The readings against the fit as SVG, since a report must not need Matplotlib."""

import numpy as np
from numpy.typing import ArrayLike

from scient._base.markup import Html, element
from scient.plots._fit import Fit
from scient.plots._scales import Floats

SIDE = 320
"""Of the square of points, in the picture's units."""
LEFT, TOP, RIGHT, BOTTOM = 66, 8, 24, 44
MOST_LARGE_DOTS = 1000


def fit_picture(fit: Fit, title: str) -> Html:
    low, high = fit.limits()

    def along(readings: ArrayLike) -> Floats:
        return np.round(SIDE * (fit.scale.place(readings) - low) / (high - low))

    def dots(expected: Floats, readings: Floats, classes: str) -> Html:
        """One path of distinct points, so that a screen's 200,000 stay light."""
        points = np.column_stack([along(expected).ravel(), SIDE - along(readings).ravel()])
        points = np.unique(points[np.isfinite(points).all(axis=1)], axis=0).astype(int)
        return element("path", d="".join(f"M{x} {y}h0" for x, y in points.tolist()), class_=classes)

    parts = [element("rect", width=SIDE, height=SIDE)]
    for reading, text in fit.scale.ticks(low, high).items():
        at = int(along(reading))
        parts += [
            element("path", d=f"M{at} 0V{SIDE}M0 {SIDE - at}H{SIDE}", class_="grid"),
            element("text", text, x=at, y=SIDE + 13),
            element("text", text, x=-5, y=SIDE - at, class_="end"),
        ]
    size = "small" if fit.readings.size > MOST_LARGE_DOTS else "large"
    off = fit.disagreeing
    parts += [
        element("path", d=f"M0 {SIDE}L{SIDE} 0", class_="diagonal"),
        dots(fit.expected, fit.readings, f"dots {size}"),
        dots(fit.expected[off], fit.readings[off], f"dots {size} disagreeing"),
        *(
            element("text", f"{count:,}", x=along(x) + 7, y=SIDE - along(y) + 9, class_="start")
            for x, y, count in fit.heaps()
        ),
        element("text", f"{fit.reading_name} that the calls give", x=SIDE // 2, y=SIDE + 33),
        element(
            "text",
            f"measured {fit.reading_name}",
            transform=f"translate({10 - LEFT} {SIDE // 2}) rotate(-90)",
        ),
    ]
    box = f"{-LEFT} {-TOP} {LEFT + SIDE + RIGHT} {TOP + SIDE + BOTTOM}"
    picture = element("svg", *parts, viewBox=box, role="img", aria_label=title)
    return element("figure", element("figcaption", title), picture, class_="fit")
