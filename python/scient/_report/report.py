"""The report to hand on: one page about a decoding, for a reader without a terminal."""

import datetime
import hashlib
import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from scient._base.markup import Html, element, joined, table
from scient._core import __version__
from scient._decode.batch import Batch
from scient._lab.places import Places
from scient._report import page, report_plates
from scient._report.calls import SETTLED, Calls
from scient._report.fit_picture import fit_picture
from scient._report.report_tables import Tables
from scient._report.screen import Screen
from scient._result import WORTH_SAYING, Result
from scient._tables.table import counted, some
from scient.plots._fit import Fit, with_readings
from scient.plots._scales import model_of

MEANINGS = {
    "solved": "The calls account exactly for every pool, and no similar answer does.",
    "probable": "The calls fit the readings, within the noise of the assay.",
    "ambiguous": "Other calls fit the readings too, or may. More tests are needed.",
    "failed": "No calls were found that fit the readings. Do not use the best guess.",
}
MOST_TARGETS_APART = 4
"""So few, such as the genes of a qPCR, each get plates and a fit of their own."""
BYTES_HASHED_AT_ONCE = 1 << 20


@dataclass(frozen=True)
class Run:
    """What it takes to repeat a decoding."""

    command: str
    files: Sequence[str]
    facts: Mapping[str, str]
    warnings: Sequence[str]


def report_page(
    calls: Calls | Screen, pools: Places, items: Places, missing: Sequence[int], run: Run
) -> bytes:
    """`missing` are the pools without any result."""
    results = calls.batch if isinstance(calls, Screen) else [calls.result]
    tables = Tables(calls.columns, pools, items, model_of(results[0])._amount)
    if isinstance(calls, Screen):
        parts = _of_screen(calls, tables, missing)
    else:
        parts = _of_result(calls, tables)
    sizes = f"{counted(items.roster.size, 'sample')} in {counted(pools.roster.size, 'pool')}"
    return page.page(
        "report",
        f"Pooled test report: {sizes}",
        sizes=sizes,
        date=datetime.date.today().isoformat(),
        warnings=joined(
            element("p", f"Warning: {text}", class_="warning") for text in run.warnings
        ),
        notes=_notes(tables, any(len(result.positives) for result in results)),
        **parts,
        **_pictures(results, pools, items),
        **_of_run(run),
    )


def _of_result(calls: Calls, tables: Tables) -> dict[str, object]:
    result = calls.result
    again = [element("p", "Nothing needs to be tested again.")]
    if len(result.uncertain):
        advice = f"The pools leave {counted(len(result.uncertain), 'sample')} in doubt. "
        again = [
            element("p", advice, "Test each alone, or measure further pools."),
            tables.calls(result, uncertain=True),
        ]
    elif result.status not in SETTLED:
        again = [element("p", "No list of samples would settle this. Look at the pools below.")]
    if calls.twins:
        groups = some((" = ".join(map(str, group)) for group in calls.twins), len(calls.twins))
        again.append(element("p", f"These are in the very same pools: {groups}."))
    return {
        "status": result.status,
        "verdict": joined(
            [
                element("h2", _headline(result)),
                element("p", element("b", result.status), " ", MEANINGS[result.status]),
                *(element("p", text) for text in _cautions(calls)),
            ]
        ),
        "calls_title": "Positive samples" if result.status in SETTLED else "Best guess",
        "calls": tables.calls(result, uncertain=False),
        "again": joined(again),
        "odd_pools": tables.odd_pools(result) or element("p", "Every pool agrees with the calls."),
    }


def _cautions(calls: Calls) -> Iterator[str]:
    result = calls.result
    if result.status not in SETTLED:
        yield f"In detail: {calls.columns.reason(result)}.".replace("`", "")
    elif result.unlisted and result.unlisted >= WORTH_SAYING:
        doubts = ", besides those to test again," if len(result.uncertain) else ""
        yield f"The chance that any sample{doubts} is called wrongly is {result.unlisted:.1%}."
    if count := len(result.disagreeing):
        yield f"The calls do not explain {counted(count, 'pool')}, listed under “Pools to check”."


def _notes(tables: Tables, has_calls: bool) -> str:
    notes = [f"A sample's amount: {tables.amount_name}."] if tables.amount_name else []
    if (filling := tables.items.filling) and not tables.items.given:
        notes.append(f"The samples are taken to fill {filling.wells}-well plates by {filling.by}.")
    return " ".join(notes) if has_calls else ""


def _sure_positives(result: Result) -> int:
    return len(set(result.positives.tolist()) - set(result.uncertain.tolist()))


def _headline(result: Result) -> str:
    if result.status == "failed":
        return "No answer fits the readings"
    if result.status == "ambiguous":
        return "The pools do not settle which samples are positive"
    sure = _sure_positives(result)
    of_all = f"of {counted(result._n_items, 'sample')}"
    found = f"{sure:,} {of_all} {'is' if sure == 1 else 'are'} positive"
    if not len(result.uncertain):
        return found if sure else f"None {of_all} was found positive"
    again = "must be tested again"
    doubted = len(result.uncertain)
    return f"{found}, and {doubted:,} {again}" if sure else f"{doubted:,} {of_all} {again}"


def _of_screen(screen: Screen, tables: Tables, missing: Sequence[int]) -> dict[str, object]:
    batch, unsettled = screen.batch, len(screen.unsettled)
    hits = sum(1 for result in batch if result.status in SETTLED and _sure_positives(result))
    headline = f"{len(batch) - unsettled:,} of {counted(len(batch), 'target')} settled"
    tiles = (
        element(
            "li", element("strong", f"{count:,}"), element("b", name), MEANINGS[name], class_=name
        )
        for name, count in screen.statuses().items()
        if count
    )
    again = []
    if doubted := sum(len(result.uncertain) for result in batch if result.status != "failed"):
        advice = f"The pools leave {counted(doubted, 'call')} in doubt."
        again += [element("p", advice), tables.calls_of_screen(batch, uncertain=True)]
    if unsettled:
        again += [element("h3", "Targets that are not settled"), tables.reasons(batch)]
    odd_pools = tables.odd_pools_of_screen(batch, missing)
    return {
        "status": "ambiguous" if unsettled else "probable",
        "verdict": joined(
            [
                element("h2", f"{headline}, {hits:,} with a sure positive"),
                element("ul", *tiles, class_="statuses"),
            ]
        ),
        "calls_title": "Calls",
        "calls": tables.calls_of_screen(batch, uncertain=False),
        "again": joined(again) or element("p", "Nothing needs to be tested again."),
        "odd_pools": odd_pools or element("p", "Every pool agrees with the calls."),
    }


def _pictures(results: Sequence[Result], pools: Places, items: Places) -> dict[str, object]:
    read = with_readings(results)
    if isinstance(results, Batch) and len(results) > MOST_TARGETS_APART:
        plates = report_plates.of_screen(results, pools)
        key = element("p", "Each pool's well has the number of targets with a positive in it.")
        fits = [fit_picture(Fit.of(read), "All targets")] if read else []
    else:
        names = [f"{result.target}: " if result.target else "" for result in read]
        named = list(zip(read, names, strict=True))
        plates = joined(report_plates.of_result(r, pools, items, name) for r, name in named)
        key = page.filled("plate-key.html", reading=model_of(results[0])._reading)
        fits = [fit_picture(Fit.of([r]), f"{name}Readings against the fit") for r, name in named]
    if not plates:
        key = element("p", "There are no wells to draw. They come from the design, or --plate.")
    return {"plates": plates, "key": key, "fit": joined(fits)}


def _of_run(run: Run) -> dict[str, Html]:
    facts = {
        "release": f"scient {__version__}",
        "command": element("code", run.command),
        **run.facts,
    }
    files = [[path, _fingerprint(path)] for path in dict.fromkeys(run.files)]
    return {
        "facts": table([], ([title.capitalize(), text] for title, text in facts.items())),
        "files": table(["File", "SHA-256"], files),
    }


def _fingerprint(path: str) -> Html:
    if path == "-" or not os.path.isfile(path):
        return joined(["none, as it came through a pipe"])
    digest = hashlib.sha256()
    with open(path, "rb") as stream:
        while piece := stream.read(BYTES_HASHED_AT_ONCE):
            digest.update(piece)
    return element("code", digest.hexdigest())
