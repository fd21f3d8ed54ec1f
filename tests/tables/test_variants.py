"""Sequencing files: each caller's fields, a file for each pool, and tables of allele depths."""

import csv
import gzip
import struct
import warnings

import numpy as np
import pytest

from scient import Design, ScientError, ScientWarning, read_readings
from scient._cli import main
from scient._tables import files, vcf

DESIGN = Design.from_matrix([[1, 0, 1], [1, 1, 0], [0, 1, 1]]).with_names(pools=list("xyz"))
NAN = np.nan


def text_of(*records, samples="z y x", header=""):
    lines = [f"#CHROM POS ID REF ALT QUAL FILTER INFO FORMAT {samples}", *records]
    return f"##fileformat=VCFv4.2\n{header}" + "\n".join(lines).replace(" ", "\t") + "\n"


def record(fields, alt="G", position=10, filters="."):
    return f"chr1 {position} . A {alt} . {filters} . {fields}"


@pytest.fixture
def saved(tmp_path):
    def saved(content, name="pools.vcf"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return saved


RECORDS = (
    record("GT:AD 0/0:4000,0 0/1:3000,1000 0/1:1500,500"),
    record("GT:AD 0/1:2000,1000,1000 0/1:3000,1000,0 ./.", "T,G", 20),
)


def check_records(table):
    assert table.targets == ("chr1:10:A:G", "chr1:20:A:T", "chr1:20:A:G")
    np.testing.assert_array_equal(table, [[500, 1000, 0], [NAN, 1000, 1000], [NAN, 0, 1000]])
    assert table.depth[0].tolist() == [2000, 4000, 4000]


@pytest.mark.parametrize(
    "pack",
    [bytes, gzip.compress, lambda text: text.decode().replace("\n", " \r\n\n").encode("utf-16")],
    ids=["plain", "gzip", "edited"],
)
def test_each_alternate_allele_is_a_target(pack, saved):
    table = read_readings(saved(pack(text_of(*RECORDS).encode())), DESIGN)
    check_records(table)


HEADER = """##contig=<ID=chr1>
##FILTER=<ID=q10,Description="Low">
##FORMAT=<ID=GT,Number=1,Type=String,Description="Genotype">
##FORMAT=<ID=AD,Number=R,Type=Integer,Description="Allele depths">
"""


def test_a_bcf_as_its_specification_lays_it_out(saved):
    def site(position, alleles, depths):
        shared = struct.pack("<iiifHHI", 0, position - 1, 1, 0, 0, len(alleles), 1 << 24 | 3)
        shared += b"\x07" + b"".join(b"\x17" + allele.encode() for allele in alleles) + b"\x00"
        given = bytes([0x11, 3, len(alleles) << 4 | 2]) + np.array(depths, "<i2").tobytes()
        return struct.pack("<II", len(shared), len(given)) + shared + given

    header = text_of(header=HEADER).encode() + b"\0"
    content = b"BCF\2\2" + struct.pack("<I", len(header)) + header
    content += site(10, "AG", [4000, 0, 3000, 1000, 1500, 500])
    content += site(20, "ATG", [2000, 1000, 1000, 3000, 1000, 0, -32768, -32767, -32767])
    check_records(read_readings(saved(gzip.compress(content)), DESIGN))
    with pytest.raises(ScientError, match="after 1 records"):
        read_readings(saved(content[:-5]), DESIGN)


def test_a_bcf_that_htslib_wrote(saved, tmp_path):
    pysam = pytest.importorskip("pysam")
    path = saved(text_of(*RECORDS, header=HEADER).replace("G\t.\t.", "G\t.\tq10", 1))
    with (
        pysam.VariantFile(str(path)) as text,
        pysam.VariantFile(str(tmp_path / "pools.bcf"), "wb", header=text.header) as binary,
    ):
        for each in text:
            binary.write(each)
    with pytest.warns(ScientWarning, match=r"1 record with a FILTER \(q10\)"):
        check_records(read_readings(tmp_path / "pools.bcf", DESIGN))


@pytest.mark.parametrize(
    "fields",
    [
        "DP:RO:AO 40:40:0 40:30:10 20:15:5",
        "RD:AD:RDF:ADF:ADR 40:0:1:0:0 30:10:1:5:5 15:5:1:2:3",
        "ADf:ADr:ADb 20,0:20,0:0,0 10,5:10,3:10,2 5,2:10,3:0,0",
        "ADF:ADR 20,0:20,0 15,5:15,5 5,2:10,3",
        "DP4 20,20,0,0 15,15,5,5 5,10,2,3",
        "NR:NV 40:0 40:10 20:5",
        "LAA:LAD .:40 1:30,10 1:15,5",
    ],
)
def test_each_callers_fields(fields, saved):
    table = read_readings(saved(text_of(record(fields))), DESIGN)
    assert (table.tolist(), table.depth.tolist()) == ([[5, 10, 0]], [[20, 40, 40]])


def test_local_alleles_go_to_their_own_targets(saved):
    table = read_readings(saved(text_of(record("LAA:LAD .:40 2:30,10 1,2:9,5,6", "G,T"))), DESIGN)
    assert table.tolist() == [[5, 0, 0], [6, 10, 0]]


@pytest.mark.parametrize(
    "fields",
    [
        "AD 1,2,3 1,2,3 1,2,3",
        "AD 1,2 1 1,2",
        "AD 1,x 1,2 1,2",
        "AD 1,2",
        "GT 0 0 0",
        "AD 1,-2 1,2 1,2",
    ],
)
def test_a_bad_record_fails_alone(fields, saved):
    table = read_readings(saved(text_of(record(fields, position=5), RECORDS[0])), DESIGN)
    np.testing.assert_array_equal(table, [[NAN] * 3, [500, 1000, 0]])
    assert list(table.problems) == [0]
    assert str(table.problems[0]).startswith("line 3: ")


def test_filtered_records_are_counted_and_can_be_left_out(saved):
    path = saved(text_of(RECORDS[0], record("AD 9,0 9,1 9,1", position=30, filters="LowQual")))
    with pytest.warns(ScientWarning, match=r"1 record with a FILTER \(LowQual\).*pass_only"):
        assert len(read_readings(path, DESIGN)) == 2
    assert read_readings(path, DESIGN, pass_only=True).targets == ("chr1:10:A:G",)


@pytest.mark.parametrize("sample", ["{}", "bams/{}.bam", "Sample1"])
def test_a_file_for_each_pool(sample, saved):
    records = {
        "x": [record("AD 15,5")],
        "y": [record("AD 30,10"), record("AD .", position=20)],
        "z": [],
    }
    paths = [
        saved(text_of(*listed, samples=sample.format(pool)), f"{pool}.calls.vcf")
        for pool, listed in records.items()
    ]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ScientWarning)
        table = read_readings(paths[::-1], DESIGN)
    np.testing.assert_array_equal(table, [[5, 10, 0], [NAN] * 3])
    assert table.depth[0].tolist() == [20, 40, 30]


MERGED = text_of(record("AD . 30,10 15,5"), record("AD 30,10 30,10 .,.", position=20))
QUERIED = "#[1]CHROM\t[2]POS\t[3]REF\t[4]ALT\t[5]z:AD\t[6]y:AD\t[7]x:AD\n" + (
    "chr1\t10\tA\tG\t.\t30,10\t15,5\nchr1\t20\tA\tG\t30,10\t30,10\t.\n"
)


@pytest.mark.filterwarnings("ignore:.*is taken as pool")
@pytest.mark.parametrize("content", [MERGED, QUERIED], ids=["vcf", "table"])
def test_merged_files_must_say_what_absence_means(content, saved):
    path = saved(content)
    with pytest.raises(ScientError, match=r"absent='zero'.*absent='missing'"):
        read_readings(path, DESIGN, readings="reads")
    table = read_readings(path, DESIGN, readings="reads", absent="zero")
    assert table.targets == ("chr1:10:A:G", "chr1:20:A:G")
    assert (table.tolist(), table.depth[0].tolist()) == ([[5, 10, 0], [0, 10, 10]], [20, 40, 30])
    missing = read_readings(path, DESIGN, readings="reads", absent="missing")
    np.testing.assert_array_equal(missing, [[5, 10, NAN], [NAN, 10, 10]])


@pytest.mark.parametrize(
    ("cells", "reads", "depth"),
    [
        (["3900,95", "4000,0", "3000,120"], [95, 0, 120], [3995, 4000, 3120]),
        (["12,0", "0,0", "7,0"], [12, 0, 7], None),
        (["1,200", "0", "12,345,678"], [1200, 0, 12_345_678], None),
    ],
)
def test_a_comma_among_reads(cells, reads, depth, saved):
    rows = "".join(f"{pool}\t{cell}\n" for pool, cell in zip("xyz", cells, strict=True))
    found = read_readings(saved(f"pool\tAD\n{rows}"), DESIGN, readings="reads")
    assert (found.tolist(), found.depth is None or found.depth.tolist()) == (reads, depth or True)


def test_reads_by_allele_are_not_taken_for_decimals_without_the_flag(saved):
    path = saved("pool\tAD\nx\t3900,90\ny\t4000,1\nz\t3000,112\n")
    with pytest.raises(ScientError, match="readings='reads'"):
        read_readings(path, DESIGN)
    assert read_readings(path, DESIGN, decimal="comma").tolist() == [3900.9, 4000.1, 3000.112]


def test_the_limit_is_on_the_depths_and_not_on_the_file(saved, monkeypatch):
    path = saved(text_of(*RECORDS))
    monkeypatch.setattr(files, "LARGEST_FILE", 10)
    check_records(read_readings(path, DESIGN))
    monkeypatch.setattr(vcf, "RECORDS_BETWEEN_CHECKS", 1)
    monkeypatch.setattr(vcf, "machine_memory", lambda: 100)
    with pytest.raises(ScientError, match="split it by region"):
        read_readings(path, DESIGN)


def test_a_vcf_is_no_design(saved, capsys):
    path = str(saved(text_of(*RECORDS)))
    assert main(["decode", path, path]) == 2
    assert "can only be readings" in capsys.readouterr().err


@pytest.mark.parametrize("ploidy", [1, 6])
def test_one_copy_reads_as_one_at_its_ploidy(ploidy, saved, tmp_path, capsys):
    design = Design.sparse(60, 1, pools=18, max_pools_per_item=4)
    design.save(tmp_path / "design.json")
    depth, records = 60_000, []
    for item in range(4):
        shares = design.matrix().toarray()[:, item] / (ploidy * design.pool_sizes())
        cells = " ".join(f"{depth - hits},{hits}" for hits in (depth * shares).astype(int))
        records.append(record(f"AD {cells}", position=item + 1))
    path = saved(text_of(*records, samples=" ".join(map(str, range(1, 19)))))
    assert main(["decode", str(tmp_path / "design.json"), str(path), "--ploidy", str(ploidy)]) == 0
    calls = list(csv.DictReader(capsys.readouterr().out.splitlines()))
    assert [call["item"] for call in calls] == ["1", "2", "3", "4"]
    assert [float(call["amount"]) for call in calls] == pytest.approx([1] * 4, rel=0.1)
