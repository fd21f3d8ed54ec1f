"""The CSV of finished trials, which sweeps append to and resume from."""

import csv
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from scient._base.atomic import FilePath, as_path, write_error
from scient._errors import InputError
from scient._sweep.point import flat_settings
from scient._sweep.trial import KEY_LENGTH, Outcome, Trial

FORMAT = "1"
# The key has a fixed length and comes last, so no part of a row can pass for a whole one.
HEADER = (
    b"sweep_format,n,k,scheme,n_pools,method,effort,noise_sd,noise_cv,noise_outliers,delta,"
    b"compartments,max_pool_size,max_pools_per_item,seed,stage,trial,status,success,item_errors,"
    b"seconds,version,task\n"
)
COLUMNS = HEADER.decode().strip().split(",")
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
                self.outcomes = _read(file, self.path)
                _append(file, b"")

    def record(self, trial: Trial, outcome: Outcome) -> None:
        if trial.key in self.outcomes:
            return
        if self.path:
            # After Ctrl-C, a trial whose row may be there already is recorded again.
            again, self._begun = self._begun is not None, trial.key
            with _locked(self.path) as file:
                if again:
                    self.outcomes |= _read(file, self.path)
                if trial.key not in self.outcomes:
                    _append(file, _format(trial, outcome))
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


def _read(file: BinaryIO, path: Path) -> dict[str, Outcome]:
    file.seek(0)
    header = file.readline(LONGEST_ROW)
    if not HEADER.startswith(header) and header.rstrip() != HEADER.rstrip():
        ours = header.startswith(COLUMNS[0].encode())
        problem = "has the columns of another release" if ours else "is not a sweep's CSV"
        raise InputError(f"{path} {problem}; {ELSEWHERE}")
    outcomes: dict[str, Outcome] = {}
    start = f"{FORMAT},".encode()
    for number, line in enumerate(file, 2):
        torn = not line.endswith(b"\n") and len(line) < LONGEST_ROW and start.startswith(line[:2])
        if row := _parse(line):
            outcomes.setdefault(*row)
        elif line.strip() and not torn:
            raise InputError(
                f"line {number} of {path} is not a trial in sweep format {FORMAT}; "
                f"{ELSEWHERE}, or remove that line"
            )
    return outcomes


def _parse(line: bytes) -> tuple[str, Outcome] | None:
    try:
        row = dict(zip(COLUMNS, next(csv.reader([line.decode()])), strict=True))
        outcome = Outcome(row["status"], int(row["item_errors"]), float(row["seconds"]))
    except (ValueError, csv.Error):
        return None
    whole = row["sweep_format"] == FORMAT and len(row["task"]) == KEY_LENGTH
    return (row["task"], outcome) if whole else None


def _format(trial: Trial, outcome: Outcome) -> bytes:
    row = flat_settings(trial.point.settings) | {
        "sweep_format": FORMAT,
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
    cells = ("" if row[name] is None else str(row[name]) for name in COLUMNS)
    return f"{','.join(cells)}\n".encode()


def _append(file: BinaryIO, row: bytes) -> None:
    """Writes `row` after the last whole line, which a killed sweep may have left a piece behind."""
    size = file.seek(0, os.SEEK_END)
    file.seek(max(size - LONGEST_ROW, 0))
    unfinished = file.read().rpartition(b"\n")[2]
    if _parse(unfinished):
        row = b"\n" + row
    elif unfinished:
        size = file.truncate(size - len(unfinished))
    file.write(row if size else HEADER + row)
