"""Writing a file whole or not at all."""

import errno
import os
import secrets
import shutil
import stat
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from scient._errors import InputError, InputTypeError

FilePath = str | os.PathLike[str]

ON_WINDOWS = os.name == "nt"


def as_path(path: object) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise InputTypeError(f"a path must be a string or a Path, not {type(path).__name__}")
    try:
        encoded = os.fsencode(path)
    except UnicodeEncodeError as error:
        raise InputError(f"the path {path!r} cannot name a file: it is not valid text") from error
    if b"\0" in encoded:
        raise InputError(f"the path {path!r} cannot name a file: it holds a null character")
    return Path(os.fsdecode(encoded))


def _is_special(path: Path) -> bool:
    try:
        return not stat.S_ISREG(path.stat().st_mode)
    except FileNotFoundError:
        return False


def is_closed_pipe(error: OSError) -> bool:
    """Windows reports a write to one as an invalid argument, as it does a file's bad name."""
    is_invalid_write = error.errno == errno.EINVAL and error.filename is None
    return isinstance(error, BrokenPipeError) or (ON_WINDOWS and is_invalid_write)


def write_error(path: FilePath, error: OSError) -> InputError:
    if ON_WINDOWS and isinstance(error, PermissionError) and os.path.isfile(path):
        return InputError(
            f"cannot write {path}: it is open in another program, or protected; "
            "close it there, or choose another name"
        )
    return InputError(f"cannot write {path}: {error.strerror or error}; choose another place")


def require_replaceable(path: FilePath) -> None:
    """Windows replaces no file that is read-only, or that a program such as Excel holds open."""
    if not (ON_WINDOWS and os.path.isfile(path)):
        return
    if not os.access(path, os.W_OK):
        raise InputError(f"cannot write {path}: it is read-only; choose another name")
    try:
        # Changes nothing, but needs the same right as replacing it.
        os.rename(path, path)
    except OSError as error:
        raise write_error(path, error) from error


@contextmanager
def replacing(path: FilePath) -> Iterator[BinaryIO]:
    """A file that takes the place of `path` only once all of it is on disk."""
    given = as_path(path)
    require_replaceable(given)
    try:
        if _is_special(given):
            # A pipe or a device must be written to, not replaced.
            with given.open("wb") as stream:
                yield stream
            return
        target = given.resolve()
        draft = target.with_name(f".{target.name[:40]}.{secrets.token_hex(4)}.part")
        try:
            with draft.open("xb") as stream:
                yield stream
                stream.flush()
                os.fsync(stream.fileno())
            if target.exists():
                shutil.copymode(target, draft)
            os.replace(draft, target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        if is_closed_pipe(error):
            raise
        raise write_error(given, error) from error
