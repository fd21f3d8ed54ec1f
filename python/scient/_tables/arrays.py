"""Designs as programs save or print them. Nothing is ever unpickled."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from scient._base import checks
from scient._base.memory import machine_memory, require_memory
from scient._errors import InputError, ScientError, Setting
from scient._tables.files import File
from scient._tables.table import some

_PASTED = re.compile(
    r"(?:```\w*\s*)?(?:[\w.]+\s*(?:=|<-)\s*)?(?:[\w.]+\(\s*)?"
    r"(?P<rows>[\[{](?:[\s\d.,;\[\]{}]|True|False|true|false)*[\]}])"
    r"\s*(?:,\s*\w+=[\w.(), =]+)?\)?;?\s*(?:```)?"
)


def _pasted(file: File) -> Any:
    if not re.match(rb"[^\[{]{0,80}[\[{][\s\[{]*(?:[01]|true|false)", file.content, re.IGNORECASE):
        return None
    found = _PASTED.fullmatch(file.content.decode(errors="replace").strip())
    if not found:
        return None
    text = found["rows"].lower().replace("true", "1").replace("false", "0")
    if "..." in text:
        raise InputError(f"{file.source} was printed with gaps (...); save the whole matrix")
    # Where each row has brackets of its own, it may run over several lines.
    lines = re.split(r"[\]}]" if len(re.findall(r"[\]}]", text)) > 1 else r"[;\r\n]", text)
    rows = [row for line in lines if (row := re.findall(r"[\d.]+", line))]
    for number, row in enumerate(rows, 1):
        if len(row) != len(rows[0]):
            raise InputError(
                f"{file.source}: row {number} of the matrix has {len(row):,} entries, and the "
                f"first has {len(rows[0]):,}; paste all of it"
            )
    return np.array(rows, dtype=np.float32)


def _variables(file: File) -> dict[str, Any]:
    stream: Any = io.BytesIO(file.content)
    if file.kind == "text":
        return {"": _pasted(file)}
    if file.kind == "npy":
        return {"": np.load(stream, allow_pickle=False)}
    from scipy import io as formats
    from scipy import sparse

    if file.kind == "mtx":
        pools, items, entries = formats.mminfo(io.BytesIO(file.content))[:3]
        checks.item_count(max(pools, items))
        checks.whole_number("the number of its entries", entries, 0, len(file.content))
        return {"": formats.mmread(stream)}
    if file.kind == "mat":
        if file.content.startswith(b"MATLAB 7.3"):
            raise InputError("it is of version 7.3; save it in MATLAB with the option -v7")
        return dict(_with_fields(formats.loadmat(stream).items()))
    unpacked = sum(member.file_size for member in zipfile.ZipFile(stream).infolist())
    require_memory("it", 2 * unpacked, machine_memory(), "save a sparse matrix")
    stream.seek(0)
    with np.load(stream, allow_pickle=False) as archive:
        if {"format", "data", "shape"} <= set(archive):
            return {"": sparse.load_npz(io.BytesIO(file.content))}
        return dict(archive)


def _with_fields(variables: Iterable[tuple[str, Any]]) -> Iterator[tuple[str, Any]]:
    """MATLAB's variables, and the fields of its structs as in run.design."""
    for name, value in variables:
        fields = value.dtype.names if isinstance(value, np.ndarray) and value.size == 1 else None
        yield from _with_fields((f"{name}.{each}", value[each].item()) for each in fields or ())
        yield name, value


def read_matrix(file: File, wanted: str | None) -> Any:
    """A dense or sparse matrix, or None if the file is a table."""
    if file.kind == "workbook":
        return None
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            variables = _variables(file)
            for value in variables.values():
                # SciPy trusts a file's indices, and would write outside its arrays.
                if hasattr(value, "check_format"):
                    value.check_format(full_check=True)
    except ScientError as error:
        raise error if file.kind == "text" else InputError(f"{file.source}: ", error.message)  # noqa: B904
    except Exception as error:  # A damaged file raises errors of many kinds.
        raise InputError(
            f"{file.source} cannot be read as a matrix ({error}); save one of plain 0 and 1"
        ) from error
    if file.kind == "text":
        return variables[""]
    matrices = {
        name: value
        for name, value in variables.items()
        if getattr(value, "ndim", 0) == 2 and min(value.shape) > 1 and value.dtype.kind in "biuf"
    }
    if wanted in matrices or (len(matrices) == 1 and (wanted is None or "" in matrices)):
        return matrices.get(wanted or "", next(iter(matrices.values())))
    if not matrices:
        raise InputError(f"{file.source} holds no matrix of numbers; save one of pools x items")
    listed = some(map(repr, matrices), len(matrices), 12)
    raise InputError(f"{file.source} holds {listed}; choose one with ", Setting("design_sheet"))
