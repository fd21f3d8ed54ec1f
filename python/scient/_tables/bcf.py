"""BCF 2, the binary form of a VCF, as far as depths need it."""

import re
import struct
from collections.abc import Iterator
from functools import partial
from io import BytesIO
from typing import BinaryIO, NamedTuple

import numpy as np
from numpy.typing import NDArray

_TYPES = {0: "i1", 1: "i1", 2: "<i2", 3: "<i4", 5: "<f4", 7: "u1"}
_CHARACTERS = 7
_LONG_VECTOR = 15
"""In place of a length: the true one follows."""
_SITE = struct.Struct("<ii8xHHI")
"""Contig, position, and the numbers of INFO fields, alleles, samples and their fields."""
_LONGEST_PART = 1 << 30


class Site(NamedTuple):
    chrom: str
    position: str
    alleles: list[str]
    filters: str
    info: dict[str, NDArray[np.float64] | list[str]]
    fields: dict[str, NDArray[np.float64] | list[str]]
    """A row or a text for each sample."""


def header_of(stream: BinaryIO) -> list[str]:
    _, length = struct.unpack("<5sI", _exactly(stream, 9))
    return _exactly(stream, length).rstrip(b"\0").decode(errors="replace").splitlines()


def sites(stream: BinaryIO, header: list[str]) -> Iterator[Site]:
    contigs, keys = _dictionary(header, "contig", {}), {"PASS": 0}
    keys = _dictionary(header, "FILTER|INFO|FORMAT", keys)
    contig_of, key_of = ({at: name for name, at in each.items()} for each in (contigs, keys))
    for lengths in iter(partial(stream.read, 8), b""):
        record = BytesIO(_exactly(stream, sum(struct.unpack("<II", lengths))))
        contig, position, n_info, n_alleles, sizes = _SITE.unpack(record.read(_SITE.size))
        n_fields, n_samples = divmod(sizes, 1 << 24)
        _, *alleles = (_vector(record, 1)[0] for _ in range(1 + n_alleles))
        filters = ";".join(key_of[int(at)] for at in _vector(record, 1)[0])
        info = {key_of[_integer(record)]: _vector(record, 1) for _ in range(n_info)}
        fields = {key_of[_integer(record)]: _vector(record, n_samples) for _ in range(n_fields)}
        texts = [allele if isinstance(allele, str) else "" for allele in alleles]
        yield Site(contig_of[contig], str(position + 1), texts, filters, info, fields)


def _exactly(stream: BinaryIO, length: int) -> bytes:
    if length > _LONGEST_PART or len(content := stream.read(length)) < length:
        raise ValueError("it is cut short")
    return content


def _dictionary(header: list[str], kinds: str, numbers: dict[str, int]) -> dict[str, int]:
    """Records give names by their place among these lines, unless IDX says another."""
    for line in header:
        if found := re.match(rf"##(?:{kinds})=<(?:.*?,)??ID=([^,>]+)", line):
            given = re.search(r"[<,]IDX=(\d+)>", line)
            numbers.setdefault(found[1], int(given[1]) if given else len(numbers))
    return numbers


def _integer(record: BinaryIO) -> int:
    return int(_vector(record, 1)[0][0])


def _vector(record: BinaryIO, rows: int) -> NDArray[np.float64] | list[str]:
    """A typed value for each of `rows`, with NaN for what is missing."""
    length, kind = divmod(_exactly(record, 1)[0], 16)
    if length == _LONG_VECTOR:
        length = _integer(record)
    dtype = np.dtype(_TYPES[kind])
    raw = np.frombuffer(_exactly(record, rows * length * dtype.itemsize), dtype)
    raw = raw.reshape(rows, length)
    if kind == _CHARACTERS:
        return [row.tobytes().rstrip(b"\0").decode(errors="replace") for row in raw]
    with np.errstate(invalid="ignore"):
        values = raw.astype(np.float64)
    if dtype.kind == "i":
        # The two lowest integers stand for a missing value and for the end of a short vector.
        values[raw <= np.iinfo(dtype).min + 1] = np.nan
    return values
