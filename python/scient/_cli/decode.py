"""`scient decode`: from a design and its readings to the positives."""

import argparse
import gc
import os
import shlex
import subprocess
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial

from scient._cli import _decoding, _options, _output
from scient._decode.batch import Batch
from scient._errors import InputError, ScientWarning
from scient._lab.edges import has_edge_effect
from scient._lab.places import Places
from scient._noise import Noise
from scient._report import figures, model_file, page
from scient._result import Result
from scient.plots._plates import plate_map

REPORTED_LINES = ("design", "readings", "model", "status", "next")
"""Of the summary. The report gives the others in words of its own."""


def add_parser(commands: _options.Commands) -> None:
    parser = _options.add_command(commands, "decode", "find the positives from the readings")
    _options.add_output(parser, "the positives")
    parser.add_argument("--uncertain", metavar="FILE", help="write the items to test again here")
    parser.add_argument("--save-model", metavar="FILE", help="write the learned model here (JSON)")
    parser.add_argument("--report", metavar="FILE", help="write a page to hand on here (.html)")
    _options.add_plot(parser, "the decoding, the fit and the plates")
    _decoding.add_flags(parser)
    parser.set_defaults(run=run)


@contextmanager
def _without_cycle_collection() -> Iterator[None]:
    """A screen makes many small objects, which Python would search for cycles in vain."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


@_without_cycle_collection()
def run(args: argparse.Namespace) -> int:
    others = [args.uncertain, args.save_model]
    _output.check_outputs(
        [args.output, args.report, *others], _decoding.inputs(args), plot=args.plot
    )
    if "-" in others:
        which = "--uncertain" if args.uncertain == "-" else "--save-model"
        raise InputError(f"standard output is for the positives; give {which} a file's name")
    if args.report is not None and not page.is_page(args.report):
        raise InputError(
            "a report is a page for a browser; give --report a name that ends in .html"
        )
    decoded = _decoding.decoded(args)
    report, pools = decoded.report, decoded.named.pools
    is_spoiled = _is_spoiled(decoded, args)
    if args.uncertain:
        _output.write_rows(args.uncertain, *report.table(uncertain=True))
    if args.save_model:
        _output.write_json(args.save_model, model_file.document(decoded.found.noise or Noise()))
    document = {**report.document(), "no_result": pools.at(decoded.missing)} if args.json else {}
    _output.deliver(args, *report.table(uncertain=False), document)
    lines = decoded.summary()
    if any(result._cause.names("follow_up") for result in report.unsettled):
        files = _as_typed([args.design, *args.files])
        rounds = len(decoded.named.design._rounds)
        more = "more.json" if rounds == 1 else f"round-{rounds + 1}.json"
        lines["next"] = f"scient follow-up {files} -o {more}, with the same flags for readings"
    _output.note(_output.aligned(lines))
    if args.report:
        with _output.destination(args.report) as stream:
            stream.write(_report(decoded, args, lines))
    if args.plot:
        figures.save_figure(args.plot, *_drawers(decoded, args))
    return _output.UNSETTLED if report.unsettled or is_spoiled else _output.DONE


def _is_spoiled(decoded: _decoding.Decoded, args: argparse.Namespace) -> bool:
    """Warns of a fault of the whole run, for which no status or call allows."""
    found = decoded.found
    if isinstance(found, Batch) and found.swapped_pools:
        fault = "some pools look swapped; correct them in the readings"
    elif isinstance(found, Result) and has_edge_effect(found, _places(decoded, args)[0]):
        fault = (
            "the wells on the plate's rim read unlike the inner ones, which can pass for faint "
            "positives; subtract what a blank plate reads in each well"
        )
    else:
        return False
    warnings.warn(
        f"{fault} and decode again. Until then, even settled calls may be wrong",
        ScientWarning,
        stacklevel=1,
    )
    return True


def _as_typed(words: list[str]) -> str:
    """Windows does not know single quotes."""
    return subprocess.list2cmdline(words) if sys.platform == "win32" else shlex.join(words)


def _places(decoded: _decoding.Decoded, args: argparse.Namespace) -> tuple[Places, Places]:
    """Of the pools, and of the items."""
    named, filling = decoded.named, _options.filling_of(args)
    return Places(named.pools, filling), Places(named.items, filling)


def _report(decoded: _decoding.Decoded, args: argparse.Namespace, lines: dict[str, str]) -> bytes:
    from scient._report.report import Run, report_page

    inputs = filter(None, _decoding.inputs(args))
    reported = {*REPORTED_LINES, *decoded.notes}
    run = Run(
        command=_as_typed(["scient", *args.argv]),
        files=[path for path in inputs if path == "-" or os.path.exists(path)],
        facts={title: text for title, text in lines.items() if title in reported},
        warnings=args.warnings,
    )
    return report_page(decoded.report, *_places(decoded, args), decoded.missing.tolist(), run)


def _drawers(decoded: _decoding.Decoded, args: argparse.Namespace) -> list[figures.Drawer]:
    drawers = figures.result_drawers(decoded.found, list(decoded.named.pools))
    pools, items = _places(decoded, args)
    if pools and isinstance(decoded.found, Result):
        drawers.append(partial(plate_map, pools, items, decoded.found))
    return drawers
