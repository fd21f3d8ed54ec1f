"""Reads VCFs of growing size, and prints the time and memory that each took, as Markdown."""

import argparse
import gzip
import tempfile
import time
from pathlib import Path

import numpy as np

import markdown
import scient
from scient._base.memory import format_bytes
from speed import in_fresh_process, peak_bytes

POOLS = 48
DISTINCT_RECORDS = 1000


def write(path: Path, megabytes: float) -> None:
    """As a joint caller writes it, gzipped, until it is of this size unpacked."""
    random, samples = np.random.default_rng(0), []
    for _ in range(DISTINCT_RECORDS):
        pairs = zip(random.poisson(3000, POOLS), random.poisson(2, POOLS), strict=True)
        samples.append("\t".join(f"0/0:{a},{b}:{a + b}:99:0,120,1800" for a, b in pairs))
    names = "\t".join(f"P{pool + 1}" for pool in range(POOLS))
    with gzip.open(path, "wt", compresslevel=1) as file:
        file.write("##fileformat=VCFv4.2\n#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT\t")
        size, position = file.write(f"{names}\n"), 0
        while size < megabytes * 1e6:
            position += 1
            site = f"chr1\t{position}\t.\tA\tG\t99\tPASS\t.\tGT:AD:DP:GQ:PL"
            size += file.write(f"{site}\t{samples[position % DISTINCT_RECORDS]}\n")


def read(path: Path) -> tuple[int, float, int]:
    """The targets, the processor's seconds and the peak memory."""
    start = time.process_time()
    table = scient.read_readings(path, scient.Design.from_matrix(np.eye(POOLS)))
    return len(table), time.process_time() - start, peak_bytes()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--megabytes", type=float, nargs="+", default=[10, 100, 1000])
    rows = []
    for megabytes in parser.parse_args().megabytes:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "pools.vcf.gz")
            write(path, megabytes)
            targets, seconds, peak = in_fresh_process(read, path)
        size = format_bytes(megabytes * 1e6)
        rows.append([size, f"{targets:,}", f"{seconds:.1f}", format_bytes(peak)])
    print(markdown.table(["unpacked", "targets", "processor seconds", "peak memory"], rows))


if __name__ == "__main__":
    main()
