"""VCFs, read a line at a time. Each alternate allele is a target, with its depths."""

import io
import re
import struct
from array import array
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import BinaryIO, NamedTuple

import numpy as np

from scient._base.memory import machine_memory, require_memory
from scient._errors import InputError, Message
from scient._tables import bcf, depths, files, text
from scient._tables.depths import Fields, Floats
from scient._tables.table import Choices

NO_ALLELE = (".", "*", "<*>", "<NON_REF>", "<X>")
FIRST_SAMPLE = 9
"""The column where the samples start."""
BYTES_PER_DEPTH = 20
"""Two floats, and the masks that check them."""
RECORDS_BETWEEN_CHECKS = 50_000


class Record(NamedTuple):
    where: str
    site: str
    """As chrom:pos:ref."""
    alternates: Sequence[str]
    filters: str
    fields: Fields


@dataclass
class Variants:
    source: str
    samples: list[str]
    """One without a name, if the depths are those of the whole file."""
    targets: list[str] = field(default_factory=list)
    hits: "array[float]" = field(default_factory=lambda: array("d"))
    """For each target, its reads in each sample."""
    depth: "array[float]" = field(default_factory=lambda: array("d"))
    problems: dict[int, Message] = field(default_factory=dict)
    filtered: Counter[str] = field(default_factory=Counter)
    """How many records have each FILTER."""

    def add(self, record: Record) -> None:
        alleles = [at for at, name in enumerate(record.alternates, 1) if name not in NO_ALLELE]
        try:
            reads = depths.by_allele(record.fields, len(record.alternates) + 1)
        except (ValueError, IndexError) as error:
            reads = np.full((len(self.samples), len(record.alternates) + 1), np.nan)
            for at in range(len(self.targets), len(self.targets) + len(alleles)):
                self.problems[at] = Message(f"{record.where}: {error}")
        depth = np.fmax(reads, 0).sum(axis=1).tobytes()
        for at in alleles:
            self.targets.append(f"{record.site}:{record.alternates[at - 1]}")
            self.hits.frombytes(reads[:, at].tobytes())
            self.depth.frombytes(depth)

    def arrays(self) -> tuple[Floats, Floats]:
        """The reads and the depths, with a row for each target. They are not copied."""
        shape = len(self.targets), len(self.samples)
        return np.frombuffer(self.hits).reshape(shape), np.frombuffer(self.depth).reshape(shape)

    def check_memory(self) -> None:
        needed = BYTES_PER_DEPTH * len(self.targets) * len(self.samples)
        require_memory(self.source, needed, machine_memory() // 2, "split it by region")


def read_variants(source: str, stream: BinaryIO, choices: Choices) -> Variants:
    count = 0
    try:
        with _opened(stream) as (samples, records):
            variants = Variants(source, samples or [""])
            for count, record in enumerate(records, 1):
                is_filtered = record.filters not in ("", ".", "PASS")
                if is_filtered:
                    variants.filtered[record.filters] += 1
                has_allele = not set(record.alternates).issubset(NO_ALLELE)
                if has_allele and not (is_filtered and choices.pass_only):
                    variants.add(record)
                if count % RECORDS_BETWEEN_CHECKS == 0:
                    variants.check_memory()
    except InputError:
        raise
    except (ValueError, KeyError, IndexError, TypeError, struct.error) as error:
        raise InputError(
            f"{source} cannot be read as a VCF after {count:,} records ({error}); "
            "check it with bcftools view"
        ) from error
    return variants


@contextmanager
def _opened(stream: BinaryIO) -> Iterator[tuple[list[str], Iterator[Record]]]:
    """The samples and the records."""
    start = files.start_of(stream)
    if start.startswith(b"BCF"):
        header = bcf.header_of(stream)
        samples = _samples(header)
        yield samples, _binary_records(bcf.sites(stream, header), len(samples))
        return
    with io.TextIOWrapper(stream, text.marked_as(start) or "utf-8", errors="replace") as decoded:
        lines = enumerate(map(str.strip, decoded), 1)
        samples = _samples(line for _, line in lines)
        yield samples, _text_records(lines, len(samples))


def _cells(line: str) -> list[str]:
    return line.split("\t") if "\t" in line else line.split()


def _samples(header: Iterable[str]) -> list[str]:
    for line in header:
        if line.startswith("#CHROM"):
            return _cells(line)[FIRST_SAMPLE:]
    raise ValueError("it has no line #CHROM")


def _text_records(lines: Iterator[tuple[int, str]], n_samples: int) -> Iterator[Record]:
    for number, line in lines:
        if line and not line.startswith("#"):
            cells = _cells(line)
            chrom, position, _, reference, alternates, _, filters = (*cells, *"???????")[:7]
            site, fields = f"{chrom}:{position}:{reference}", _text_fields(cells, n_samples)
            yield Record(f"line {number}", site, alternates.split(","), filters, fields)


def _text_fields(cells: list[str], n_samples: int) -> Fields:
    def numbers(name: str) -> Floats | None:
        if len(cells) != FIRST_SAMPLE + n_samples and (n_samples or len(cells) < FIRST_SAMPLE - 1):
            raise ValueError(f"it has {len(cells)} columns, not {FIRST_SAMPLE + n_samples}")
        keys = cells[FIRST_SAMPLE - 1].upper().split(":") if n_samples else []
        if name in keys:
            at, samples = keys.index(name), cells[FIRST_SAMPLE:]
            try:
                texts = [sample.split(":", at + 1)[at] for sample in samples]
            except IndexError:  # A sample may leave out its last fields.
                texts = [(sample + ":." * at).split(":")[at] for sample in samples]
            return depths.as_numbers(_padded(texts) if name in ("LAD", "LAA") else texts)
        # INFO is of all the samples together.
        found = n_samples <= 1 and re.search(rf"(?:^|;){name}=([^;]+)", cells[FIRST_SAMPLE - 2])
        return depths.as_numbers([found[1]]) if found else None

    return numbers


def _padded(texts: Sequence[str]) -> list[str]:
    commas = max(each.count(",") for each in texts)
    return [(each or ".") + ",." * (commas - each.count(",")) for each in texts]


def _binary_records(sites: Iterator[bcf.Site], n_samples: int) -> Iterator[Record]:
    for number, site in enumerate(sites, 1):
        given = site.info | site.fields if n_samples <= 1 else site.fields
        by_name = {key.upper(): value for key, value in given.items()}

        def numbers(name: str, by_name: dict[str, Floats | list[str]] = by_name) -> Floats | None:
            value = by_name.get(name)
            return depths.as_numbers(value) if isinstance(value, list) else value

        name = f"{site.chrom}:{site.position}:{site.alleles[0]}"
        yield Record(f"record {number}", name, site.alleles[1:], site.filters, numbers)
