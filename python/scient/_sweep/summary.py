"""`Estimate` and `Sweep`: what a sweep found, and how it prints."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import NormalDist, fmean
from typing import Any

from scient._sweep.point import Point, Settings, flat_settings
from scient._sweep.trial import Outcome

Z_95 = NormalDist().inv_cdf(0.975)
ALWAYS_SHOWN = ("n", "k", "scheme", "method")


def wilson_interval(successes: int, trials: int) -> tuple[float, float]:
    def lower(count: int) -> float:
        spread = Z_95 * math.sqrt(count * (trials - count) / trials + Z_95**2 / 4)
        return (count + Z_95**2 / 2 - spread) / (trials + Z_95**2) if count else 0.0

    return lower(successes), 1 - lower(trials - successes)


@dataclass(frozen=True, kw_only=True, repr=False)
class Estimate(Settings):
    """The trials at one point. It also has the point's settings, named as in `scient.sweep`."""

    n_pools: int
    """Every physical pool of the designs tested."""
    trials: int
    successes: int
    """Trials in which every label was right, whatever the status."""
    solved: int
    """Trials in which every label was right and the status was "solved"."""
    wrong_solved: int
    """Trials with the status "solved" and a wrong label."""
    item_errors: float
    """Wrong labels per trial."""
    seconds: float
    """The mean time of a decode, on one thread."""
    reached: bool | None = None
    """After a search: False if it gave up short of the target."""

    @classmethod
    def _of(cls, point: Point, outcomes: Sequence[Outcome]) -> "Estimate":
        wrong = [outcome for outcome in outcomes if outcome.item_errors]
        return cls(
            **vars(point.settings),
            n_pools=point.n_pools,
            trials=len(outcomes),
            successes=len(outcomes) - len(wrong),
            solved=sum(each.status == "solved" and not each.item_errors for each in outcomes),
            wrong_solved=sum(outcome.status == "solved" for outcome in wrong),
            item_errors=fmean(outcome.item_errors for outcome in outcomes),
            seconds=fmean(outcome.seconds for outcome in outcomes),
        )

    @property
    def rate(self) -> float:
        return self.successes / self.trials

    @property
    def interval(self) -> tuple[float, float]:
        """The 95% Wilson interval of `rate`."""
        return wilson_interval(self.successes, self.trials)

    def __repr__(self) -> str:
        return f"<Estimate {self}>"

    def __str__(self) -> str:
        low, high = self.interval
        return (
            f"{self.successes:,} of {self.trials:,} trials exact with {self.n_pools:,} pools "
            f"(95% interval {low:.1%} to {high:.1%})"
        )


@dataclass(frozen=True, repr=False)
class Sweep:
    """What `scient.sweep` found. It prints as a table."""

    points: tuple[Estimate, ...]
    """One per grid point. After a search, each is at the pools found."""
    target: float | None = None
    """The success rate that was searched for."""
    probes: tuple[Estimate, ...] = ()
    """What the search saw on its way, on trials other than those of `points`."""

    def __repr__(self) -> str:
        settings = [flat_settings(point) for point in self.points]
        shown = [
            name
            for name in settings[0]
            if name in ALWAYS_SHOWN or any(each[name] != _PLAIN[name] for each in settings)
        ]
        rows = [
            {name: setting_text(each[name]) for name in shown} | _findings(point)
            for each, point in zip(settings, self.points, strict=True)
        ]
        table = [{name: name for name in rows[0]}, *rows]
        widths = {name: max(len(row[name]) for row in table) for name in rows[0]}
        lines = ["  ".join(row[name].rjust(widths[name]) for name in row) for row in table]
        if self.target is not None:
            lines.insert(0, f"pools for {100 * self.target:g}% success, confirmed on fresh trials")
        if any(point.reached is False for point in self.points):
            lines.append("> The search gave up here, short of the target.")
        return "\n".join(lines)


_PLAIN = flat_settings(Settings(n=0, k=0, scheme=""))


def setting_text(value: Any) -> str:
    if isinstance(value, int):
        return f"{value:,}"
    return "-" if value is None else f"{value:g}" if isinstance(value, float) else str(value)


def _findings(point: Estimate) -> dict[str, str]:
    low, high = point.interval
    return {
        "pools": f"{'>' if point.reached is False else ''}{point.n_pools:,}",
        "exact": f"{point.successes}/{point.trials}",
        "95% interval": f"{low:.3f}-{high:.3f}",
        "item errors": f"{point.item_errors:,.2f}",
        "wrong solved": f"{point.wrong_solved:,}",
        "seconds": f"{point.seconds:.4f}",
    }
