"""The `scient` command, described in docs/command-line.md. Each subcommand has a module."""

import argparse
import importlib
import os
import sys
import warnings
from collections.abc import Sequence
from contextlib import suppress

from scient._base import cores
from scient._base.atomic import is_closed_pipe
from scient._cli import _output
from scient._cli._wording import in_flags
from scient._core import __version__
from scient._errors import ScientError, ScientWarning

COMMANDS = ("plan", "design", "pools", "measure", "decode", "follow-up", "simulate", "sweep")


def main(argv: Sequence[str] | None = None) -> int:
    """Runs one command, and returns its exit status."""
    _output.prepare_streams()
    try:
        status = _run(argv)
        sys.stdout.flush()
        return status
    except KeyboardInterrupt:
        _output.note("scient: interrupted")
        return _output.INTERRUPTED
    except ScientError as error:
        return _refuse(in_flags(error))
    except MemoryError:
        return _refuse("this machine ran out of memory; close other programs, or try a smaller job")
    except OSError as error:
        _drop_unwritten_output()
        if is_closed_pipe(error):
            return _output.PIPE_CLOSED
        return _refuse(f"cannot read or write {error.filename or 'a stream'}: {error.strerror}")


def build_parser(names: Sequence[str] = COMMANDS) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="scient",
        description="Find the few marked items among very many from pooled counts.",
        epilog="Try: scient simulate --items 100000 --positives 316. Exit status: 0 solved or "
        "probable, 2 bad input, 3 ambiguous or failed.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"scient {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND")
    for name in names:
        importlib.import_module(f"scient._cli.{name.replace('-', '_')}").add_parser(commands)
    return parser


def _run(argv: Sequence[str] | None) -> int:
    argv = list(sys.argv[1:] if argv is None else argv)
    # Loading every command's modules would take longer than a small job.
    chosen = [name for name in argv[:1] if name in COMMANDS]
    parser = build_parser(chosen if chosen or argv == ["--version"] else COMMANDS)
    try:
        args = parser.parse_args(argv)
    except SystemExit as stop:
        return _output.BAD_INPUT if stop.code else _output.DONE
    if "run" not in args:
        parser.print_help(sys.stderr)
        return _output.BAD_INPUT
    # A report says how it was made.
    args.argv, args.warnings = argv, []

    def show_warning(message: object, *_: object, **__: object) -> None:
        args.warnings.append(in_flags(message))
        _output.note(f"warning: {in_flags(message)}")

    with warnings.catch_warnings(), cores.at_most(getattr(args, "threads", None)):
        warnings.simplefilter("default", ScientWarning)
        warnings.showwarning = show_warning
        status: int = args.run(args)
    return status


def _refuse(message: str) -> int:
    _output.note(f"scient: error: {message}")
    return _output.BAD_INPUT


def _drop_unwritten_output() -> None:
    """Otherwise Python tries to write it again on leaving, and prints that error too."""
    try:
        sys.stdout.flush()
    except OSError:
        with suppress(OSError), open(os.devnull, "wb") as nowhere:
            os.dup2(nowhere.fileno(), sys.stdout.fileno())
