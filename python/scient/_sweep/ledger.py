"""The CSV of finished trials, which sweeps append to and resume from."""

import csv
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

from scient._base.atomic import FilePath, as_path, write_error
from scient._errors import InputError
from scient._sweep.point import Settings, flat_settings, in_format_1
from scient._sweep.trial import KEY_LENGTH, Outcome, Trial


@dataclass(frozen=True)
class Format:
    number: str
    flattened: Callable[[Settings], dict[str, Any]]
    settings: str
    """The columns between the format's number and the seed."""

    @property
    def columns(self) -> list[str]:
        # The key has a fixed length and comes last, so no part of a row can pass for a whole one.
        trial = "seed stage trial status success item_errors seconds version task"
        return f"{FIRST_COLUMN} {self.settings} {trial}".split()

    @property
    def header(self) -> bytes:
        return f"{','.join(self.columns)}\n".encode()


FIRST_COLUMN = "sweep_format"
FORMATS = (
    Format(
        "2",
        flat_settings,
        "n k scheme n_pools method model effort noise_sd noise_cv noise_outliers delta "
        "compartments max_pool_size max_pools_per_item shape checks",
    ),
    Format(
        "1",
        in_format_1,
        "n k scheme n_pools method effort noise_sd noise_cv noise_outliers delta "
        "compartments max_pool_size max_pools_per_item",
    ),
)
"""A new file gets the first. A file that exists goes on in the format that it has."""
LONGEST_ROW = 4096
OTHER_ENDINGS = (".xlsx", ".xls", ".ods", ".tsv", ".json", ".gz", ".parquet", ".png", ".pdf")
ELSEWHERE = "it was left as it is; choose another file"


class Ledger:
    """The outcomes known so far, by key. Without a path they are kept in memory only."""

    def __init__(self, path: FilePath | None) -> None:
        self.path = None if path is None else as_path(path)
        self.outcomes: dict[str, Outcome] = {}
        self._begun: str | None = None
        if self.path and self.path.suffix.lower() in OTHER_ENDINGS and not self.path.exists():
            raise InputError(
                f"a sweep appends to a CSV, so {self.path} would mislead; end it in .csv"
            )
        if self.path:
            with _locked(self.path) as file:
                self._format = _format_of(file, self.path)
                self.outcomes = _read(file, self.path, self._format)
                _append(file, b"", self._format)

    def record(self, trial: Trial, outcome: Outcome) -> None:
        if trial.key in self.outcomes:
            return
        if self.path:
            # After Ctrl-C, a trial whose row may be there already is recorded again.
            again, self._begun = self._begun is not None, trial.key
            with _locked(self.path) as file:
                if again:
                    self.outcomes |= _read(file, self.path, self._format)
                if trial.key not in self.outcomes:
                    _append(file, _row(trial, outcome, self._format), self._format)
        self.outcomes[trial.key], self._begun = outcome, None


@contextmanager
def _locked(path: Path) -> Iterator[BinaryIO]:
    """Held for one row at a time, so that sweeps can share a file and no forked worker keeps it."""
    from filelock import FileLock

    try:
        if path.exists() and not path.is_file():
            raise InputError(f"{path} is not a regular file, so a sweep cannot resume; name a file")
        real = path.resolve()
        with path.open("a+b") as file, FileLock(real.with_name(f".{real.name[:200]}.lock")):
            yield file
            file.flush()
    except OSError as error:
        raise write_error(path, error) from error


def _format_of(file: BinaryIO, path: Path) -> Format:
    file.seek(0)
    header = file.readline(LONGEST_ROW)
    for form in FORMATS:
        if form.header.startswith(header) or header.rstrip() == form.header.rstrip():
            return form
    is_ours = header.startswith(FIRST_COLUMN.encode())
    problem = "has the columns of another release" if is_ours else "is not a sweep's CSV"
    raise InputError(f"{path} {problem}; {ELSEWHERE}")


def _read(file: BinaryIO, path: Path, form: Format) -> dict[str, Outcome]:
    file.seek(0)
    file.readline(LONGEST_ROW)
    outcomes: dict[str, Outcome] = {}
    start = f"{form.number},".encode()
    for number, line in enumerate(file, 2):
        torn = not line.endswith(b"\n") and len(line) < LONGEST_ROW and start.startswith(line[:2])
        if row := _parse(line, form):
            outcomes.setdefault(*row)
        elif line.strip() and not torn:
            raise InputError(
                f"line {number} of {path} is not a trial in sweep format {form.number}; "
                f"{ELSEWHERE}, or remove that line"
            )
    return outcomes


def _parse(line: bytes, form: Format) -> tuple[str, Outcome] | None:
    try:
        row = dict(zip(form.columns, next(csv.reader([line.decode()])), strict=True))
        outcome = Outcome(row["status"], int(row["item_errors"]), float(row["seconds"]))
    except (ValueError, csv.Error):
        return None
    whole = row["sweep_format"] == form.number and len(row["task"]) == KEY_LENGTH
    return (row["task"], outcome) if whole else None


def _row(trial: Trial, outcome: Outcome, form: Format) -> bytes:
    row = form.flattened(trial.point.settings) | {
        "sweep_format": form.number,
        "n_pools": trial.point.n_pools,
        "seed": trial.seed,
        "stage": trial.stage,
        "trial": trial.number,
        "status": outcome.status,
        "success": int(outcome.item_errors == 0),
        "item_errors": outcome.item_errors,
        "seconds": f"{outcome.seconds:.6f}",
        "version": trial.version,
        "task": trial.key,
    }
    cells = ("" if row[name] is None else str(row[name]) for name in form.columns)
    return f"{','.join(cells)}\n".encode()


def _append(file: BinaryIO, row: bytes, form: Format) -> None:
    """Writes `row` after the last whole line, which a killed sweep may have left a piece behind."""
    size = file.seek(0, os.SEEK_END)
    file.seek(max(size - LONGEST_ROW, 0))
    unfinished = file.read().rpartition(b"\n")[2]
    if _parse(unfinished, form):
        row = b"\n" + row
    elif unfinished:
        size = file.truncate(size - len(unfinished))
    file.write(row if size else form.header + row)
