"""Where results and messages go, and the exit statuses."""

import argparse
import io
import json
import math
import os
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import BinaryIO

import numpy as np

from scient._base.atomic import replacing, require_replaceable
from scient._design import Design
from scient._errors import InputError
from scient._report import figures
from scient._tables.writing import Cell, write_table

DONE = 0
BAD_INPUT = 2
UNSETTLED = 3
INTERRUPTED = 130
PIPE_CLOSED = 141
TITLE_WIDTH = 13


def prepare_streams() -> None:
    """Redirected text is UTF-8 like the tables, as a code page would lose names."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            is_chosen = stream.isatty() or "PYTHONIOENCODING" in os.environ
            encoding = stream.encoding if is_chosen else "utf-8"
            stream.reconfigure(encoding=encoding, errors="backslashreplace")


def note(text: str) -> None:
    """Progress and summaries, which stay out of the results."""
    print(text, file=sys.stderr, flush=True)


def aligned(lines: dict[str, str]) -> str:
    return "\n".join(
        f"{title:<{TITLE_WIDTH}}" + text.replace("\n", "\n" + " " * TITLE_WIDTH)
        for title, text in lines.items()
    )


def json_text(document: object) -> str:
    """Strict JSON: NaN and infinities become null."""
    return json.dumps(_plain(document), allow_nan=False)


def print_json(document: Mapping[str, object]) -> None:
    """One line on standard output. A field that is an iterator is a list, never whole in memory."""
    write = sys.stdout.write
    for at, (name, value) in enumerate(document.items()):
        write(f"{', ' if at else '{'}{json_text(name)}: ")
        if isinstance(value, Iterator):
            write("[")
            for place, entry in enumerate(value):
                write(f"{', ' if place else ''}{json_text(entry)}")
            write("]")
        else:
            write(json_text(value))
    write("}\n")


def _plain(value: object) -> object:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(each) for each in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def is_file(path: str | None) -> bool:
    """As opposed to standard output."""
    return path not in (None, "-")


@contextmanager
def destination(path: str | None) -> Iterator[BinaryIO]:
    """The file at `path`, written whole or not at all, or else standard output."""
    if path is None or path == "-":
        sys.stdout.flush()
        yield sys.stdout.buffer
        sys.stdout.buffer.flush()
    else:
        with replacing(path) as stream:
            yield stream


def write_rows(path: str | None, header: Sequence[str], rows: Iterable[Sequence[Cell]]) -> None:
    with destination(path) as stream:
        write_table(stream, path, header, rows)


def deliver(
    args: argparse.Namespace,
    header: Sequence[str],
    rows: Iterable[Sequence[Cell]],
    document: Mapping[str, object],
) -> None:
    """The table goes to `-o` or standard output. With `--json`, the latter gets `document`."""
    if is_file(args.output) or not args.json:
        write_rows(args.output, header, rows)
    if args.json:
        print_json(document)


def check_outputs(
    outputs: Sequence[str | None], inputs: Sequence[str | None] = (), *, plot: str | None = None
) -> None:
    """Refuses, before any long work, a path that cannot be written or that is already in use."""
    taken = [(path, "an input") for path in inputs if path]
    for path in [*outputs, plot]:
        if path is None or path == "-":
            continue
        if os.path.isdir(path or "."):
            raise InputError(f"cannot write {path!r}: it is a folder; give the name of a file")
        if not os.path.isdir(os.path.dirname(path) or "."):
            raise InputError(f"cannot write {path}: its folder does not exist; make it first")
        for other, role in taken:
            if _same_file(path, other):
                raise InputError(f"{path} is also {role} of this command; choose another name")
        require_replaceable(path)
        taken.append((path, "another output"))
    if plot is not None:
        figures.check_figure_path(plot)


def _same_file(first: str, second: str) -> bool:
    if os.path.exists(first) and os.path.exists(second):
        return os.path.isfile(first) and os.path.samefile(first, second)
    return os.path.realpath(first) == os.path.realpath(second)


def check_design_path(path: str | None) -> None:
    if (path or "").lower().endswith((".csv", ".tsv", ".xlsx")):
        raise InputError(
            "a design is saved as JSON; give -o design.json, and `scient pools` makes a table of it"
        )


def deliver_design(args: argparse.Namespace, design: Design, facts: Mapping[str, object]) -> None:
    """The design goes to `-o` or standard output. Beside `-o`, `--json` prints `facts`."""
    if not is_file(args.output):
        print_json(design.__getstate__())
        return
    design.save(args.output)
    if args.json:
        print_json({**facts, "output": args.output})


def write_json(path: str, document: object) -> None:
    with destination(path) as stream:
        stream.write(f"{json_text(document)}\n".encode())
