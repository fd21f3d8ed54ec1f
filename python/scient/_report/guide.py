"""The guide to pipette by: one page that steps through a job, and prints as a checklist."""

import hashlib
import warnings
from typing import TypedDict

from scient._base.markup import Html, element, table
from scient._errors import InputError, ScientWarning, Setting
from scient._lab import steps, transfers
from scient._lab.pool_lists import PoolList
from scient._lab.steps import Step, Stroke
from scient._lab.transfers import Side, Transfers
from scient._report import page
from scient._report.plate_picture import plate_picture
from scient._tables.table import counted

MOST_TRANSFERS = 100_000
"""Weeks of work by hand, and a page of some megabytes."""


class Wells(TypedDict):
    plate: int
    wells: list[str]


class Shown(TypedDict):
    """A step, as `guide.js` takes it."""

    title: str
    hint: str
    source: Wells
    targets: list[Wells]
    strokes: list[str]


def guide(listing: PoolList) -> bytes:
    if listing.expected_rows > MOST_TRANSFERS:
        raise InputError(
            f"a guide takes up to {MOST_TRANSFERS:,} transfers, and this design has "
            f"{listing.expected_rows:,}; write a list for a robot, or make a design with ",
            Setting("max_pools_per_item"),
        )
    transfers.check(listing, "a guide")
    job = Transfers.of(listing)
    wording = _Wording(listing, job)
    shown = [wording.shown(step) for step in _steps(listing, job)]
    volume = str(listing.volume or "").replace("uL", "µL")
    content = {
        "volume": volume,
        "sourcePlates": wording.source_titles,
        "poolPlates": wording.pool_titles,
        "steps": shown,
    }
    # Another job must not take up where this one stopped.
    fingerprint = hashlib.sha256(page.data(content).encode()).hexdigest()
    each = f" of {volume}" if volume else ""
    return page.page(
        "guide",
        f"Pipetting guide: {listing.named}",
        design=listing.named,
        work=f"{counted(len(job.items), 'transfer')}{each} in {counted(len(shown), 'step')}",
        source_plate=plate_picture(job.sources.plate_size, "Samples", {}),
        pool_plate=plate_picture(job.targets.plate_size, "Pools", {}),
        checklist=_checklist(shown, wording.source_titles),
        job=page.data(content, id="job", data_fingerprint=fingerprint),
    )


def _steps(listing: PoolList, job: Transfers) -> list[Step]:
    if lines := steps.by_line(job):
        return lines
    if listing.named.design.scheme == "grid" and not listing.first:
        warnings.warn(
            "the grid's rows and columns are not those of the samples' plates, so the guide goes "
            "sample by sample; a multichannel pipette needs a grid of 8x12 or 16x24, on plates of "
            "that size which are filled by row",
            ScientWarning,
            stacklevel=3,
        )
    return steps.by_sample(job, listing.filling.by if listing.filling else "row")


class _Wording:
    def __init__(self, listing: PoolList, job: Transfers) -> None:
        self.items, self.sources, self.targets = listing.named.items, job.sources, job.targets
        self.source_titles = job.sources.titles("Sample")
        self.pool_titles = job.targets.titles("Pool")

    def shown(self, step: Step) -> Shown:
        first = step.items[0]
        well = self.sources.wells[first]
        sample = self.items[first] if self.items.names else f"Sample {self.items[first]}"
        title, hint = {
            "sample": (str(sample), "into each of" if len(step.strokes) > 1 else "into"),
            "column": (f"Column {well[1:]}", "well for well, with a multichannel pipette"),
            "row": (f"Row {well[0]}", "well for well, with a multichannel pipette"),
            "plate": (
                "The whole plate",
                "of every well into a clean reservoir, and all of that into",
            ),
        }[step.kind]
        return {
            "title": title,
            "hint": f"from {well} {hint}" if step.kind == "sample" else hint,
            "source": _by_plate(self.sources, step.items)[0],
            "targets": _by_plate(self.targets, step.pools),
            "strokes": [self._stroke(step, stroke) for stroke in step.strokes],
        }

    def _stroke(self, step: Step, stroke: Stroke) -> str:
        target = _span(self.targets, stroke.pools)
        if len(self.pool_titles) > 1:
            plate = self.targets.plate_names[self.targets.plates[stroke.pools[0]]]
            target = f"plate {plate}: {target}"
        if step.kind in ("row", "column"):
            return f"{_span(self.sources, stroke.items)} → {target}"
        return target


def _span(side: Side, chosen: list[int]) -> str:
    return _first_to_last([side.wells[at] for at in chosen])


def _first_to_last(wells: list[str]) -> str:
    return wells[0] if len(wells) == 1 else f"{wells[0]}\N{EN DASH}{wells[-1]}"


def _by_plate(side: Side, chosen: list[int]) -> list[Wells]:
    wells: dict[int, list[str]] = {}
    for at in chosen:
        wells.setdefault(int(side.plates[at]), []).append(side.wells[at])
    return [{"plate": plate, "wells": listed} for plate, listed in wells.items()]


def _checklist(shown: list[Shown], source_titles: list[str]) -> Html:
    rows = []
    for number, step in enumerate(shown, 1):
        plate, wells = source_titles[step["source"]["plate"]], step["source"]["wells"]
        boxes = element("ul", *(element("li", stroke) for stroke in step["strokes"]))
        rows.append([number, plate, _first_to_last(wells), step["title"], boxes])
    return table(["Step", "From", "Well", "What", "Into the pools' wells"], rows)
