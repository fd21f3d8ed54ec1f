"""Files of qPCR cycles and of yes/no results."""

import json
import warnings
from math import inf, nan

import numpy as np
import pytest

from scient import Design, ScientError, ScientWarning, read_readings
from scient._cli import main

POOLS = ["A1", "A2", "B1", "B2"]
DESIGN = Design.from_matrix(np.eye(4)).with_names(pools=POOLS)


@pytest.fixture
def read(tmp_path):
    def read(text, **flags):
        (tmp_path / "run.csv").write_text(text, encoding="utf-8")
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            return read_readings(tmp_path / "run.csv", DESIGN, **flags)

    return read


def table(header, *rounds):
    rows = (f"{pool},{cell}" for cells in rounds for pool, cell in zip(POOLS, cells, strict=True))
    return "\n".join([f"Well,{header}", *rows])


@pytest.mark.parametrize(
    "word",
    ["Undetermined", "No Cq", "NO_CT", "N/A", "n.d.", "0", "0.00", "-1", ">40", "NaN", "", "-"],
)
def test_words_for_no_amplification(read, word):
    assert read(table("Ct", [30.5, word, word, word])).tolist() == [30.5, inf, inf, inf]


@pytest.mark.parametrize("blank", ["", "NA", "#N/A", "failed"])
def test_silence_is_no_result_where_negatives_have_a_word(read, blank):
    found = read(table("Cq", [30.5, "No Cq", blank, 28]))
    np.testing.assert_array_equal(found, [30.5, inf, nan, 28])


@pytest.mark.parametrize(
    "title",
    ["CT", "Cp", "Crt", "C(t) E", "C\u0442", "Cq (∆R)", "FAM Ct", "ct_value", "Threshold cycle"],
)
def test_a_header_says_that_they_are_cycles(read, title):
    rows = [f"0.2,{cycle},{cycle},0.1" for cycle in (30, 0, "Undetermined", 0)]
    assert read(table(f"Ct Threshold,{title},Ct Mean,Ct SD", rows)).tolist() == [30, inf, inf, inf]


@pytest.mark.parametrize("title", ["Delta Ct", "ΔCq", "Cq Conf", "Conc. cp/uL", "CT-26", "Effect"])
def test_other_headers_do_not(read, title):
    assert read(table(title, [30, 0, 0, 0])).tolist() == [30, 0, 0, 0]


def test_a_plate_of_cycles_keeps_its_empty_wells(read):
    assert read("Cq,1,2,3\nA,30,,\nB,,28,\n").tolist() == [30, inf, inf, 28]


def test_another_kind_on_a_column_of_cycles_gets_a_warning(read):
    with pytest.raises(ScientWarning, match="readings='ct'"):
        read(table("Ct", [30, 31, 32, 33]), readings="signal")


def test_cycles_without_a_header_get_a_warning(read):
    with pytest.raises(ScientWarning, match="nothing amplified, give readings='ct'"):
        read(table("N1", [30, *["Undetermined"] * 3]))


def test_an_empty_column_of_cycles_is_not_passed_over(read):
    with pytest.raises(ScientError, match=r"(?s)choose by number.*'Cq'"):
        read(table("Cq,Tm", [",80", ",81", ",82", ",80"]))


def test_a_bare_column_of_words(tmp_path):
    (tmp_path / "run.csv").write_text("pos\nneg\nneg\npos\n", encoding="utf-8")
    found = read_readings(tmp_path / "run.csv", Design.from_matrix(np.eye(4)), readings="yes-no")
    assert found.tolist() == [1, 0, 0, 1]


def test_replicate_wells_are_combined(read):
    first, second = [30, 30, "No Cq", "failed"], [30, "No Cq", "No Cq", 25]
    columns = [f"{a},{b}" for a, b in zip(first, second, strict=True)]
    for text in table("Cq", first, second), table("Cq 1,Cq 2", columns):
        assert read(text).tolist() == [30, 31, inf, 25]


GENES = {"N1": [30, 0, 0, 29], "N2": [31, 0, 0, 0], "IC": [22, 22, "No Cq", 22]}
LONG = [[f"{gene},{cell}" for cell in cells] for gene, cells in GENES.items()]
WIDE = [",".join(map(str, cells)) for cells in zip(*GENES.values(), strict=True)]


@pytest.mark.parametrize(
    "text", [table("Target,Cq", *LONG), table("Gene,Ct", *LONG), table("N1 Ct,N2 Ct,IC Ct", WIDE)]
)
def test_genes_are_targets_and_a_control_is_none(read, text):
    assert read(text).targets == ("N1", "N2", "IC")
    found = read(text, control="ic")
    assert found.targets == ("N1", "N2")
    np.testing.assert_array_equal(found, [[30, inf, nan, 29], [31, inf, nan, inf]])
    with pytest.raises(ScientError, match=r"no target 'RP'.*one of 'N1', 'N2', 'IC'"):
        read(text, control="RP")


def test_a_gene_in_another_case_is_the_same_unless_a_pool_has_both(read):
    text = table("Target,Cq", *LONG)
    assert read(text.replace("B1,N1", "B1,n1")).targets == ("N1", "N2", "IC")
    assert read(text.replace("N2", "n1")).targets == ("N1", "n1", "IC")


def test_one_gene_beside_its_control_is_one_target(read):
    found = read(table("Target,Cq", LONG[0], LONG[2]), control="IC")
    np.testing.assert_array_equal(found, [30, inf, nan, 29])


def test_genes_under_an_unknown_header_are_not_combined(read):
    with pytest.raises(ScientError, match="call that column target"):
        read(table("Ziel,Cq", *LONG))


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["Detected", "Not detected", "POS", "Invalid"], [1, 0, 1, nan]),
        (["+", "-", "-", ""], [1, 0, 0, nan]),
        (["positive", "neg", "-", "0"], [1, 0, nan, 0]),
        (["TRUE", "no", "1", "N"], [1, 0, 1, 0]),
    ],
)
def test_words_for_yes_and_no(read, cells, expected):
    np.testing.assert_array_equal(read(table("Result", cells), readings="yes-no"), expected)


def test_words_are_taken_before_numbers_and_name_their_flag(read):
    cells = ["pos", "neg", "neg", "pos"]
    rows = [f"{at + 2.5},{cell}" for at, cell in enumerate(cells)]
    assert read(table("Score,Call", rows), readings="yes-no").tolist() == [1, 0, 0, 1]
    with pytest.raises(ScientError, match="readings='yes-no'"):
        read(table("Call", cells))


def test_the_command_takes_the_kind_from_the_file(tmp_path, capsys):
    design = Design.sparse(60, 2, pools=24, max_pools_per_item=4)
    design.save(tmp_path / "design.json")
    rows = ["pool,target,Ct"]
    for pool in range(24):
        rows += [f"{pool + 1},N1,{29 + pool / 100 if pool in design.pools_of(7) else ''}"]
        rows += [f"{pool + 1},IC,{22 if pool else ''}"]
    (tmp_path / "run.csv").write_text("\n".join(rows), encoding="utf-8")
    files = [str(tmp_path / name) for name in ("design.json", "run.csv")]
    assert main(["decode", *files, "--control", "IC"]) == 0
    said = capsys.readouterr()
    assert [line.split(",")[0] for line in said.out.splitlines()] == ["item", "8"]
    assert said.err.count("empty cells") == 1
    assert "IC, which failed in 1 pool: 1" in said.err


@pytest.mark.parametrize(
    ("kind", "name", "flags"),
    [("ct", "run.csv", ""), ("ct", "run.xlsx", ""), ("yes-no", "run.csv", "--readings yes-no")],
)
def test_what_measure_writes_is_decoded_again(kind, name, flags, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Design.sparse(60, 2, pools=30, max_pools_per_item=6).save("design.json")
    (tmp_path / "truth.csv").write_text("item\n8\n", encoding="utf-8")
    assert main(f"measure design.json truth.csv --readings {kind} -o {name}".split()) == 0
    assert main(f"decode design.json {name} {flags}".split()) == 0
    said = capsys.readouterr()
    assert [line.split(",")[0] for line in said.out.splitlines()] == ["item", "8"]
    assert "empty cells" not in said.err
    assert main(f"measure design.json truth.csv --readings {kind} --json".split()) == 0
    assert json.loads(capsys.readouterr().out)["counts"].count(0) == 24


@pytest.mark.parametrize("word", ["N/A", "No Cq", "0", "\u226540", "NEG (-)", "<LOD"])
def test_one_negative_on_a_crowded_plate(word, tmp_path):
    (tmp_path / "run.csv").write_text("Ct\n" + "30\n" * 23 + word, encoding="utf-8")
    found = read_readings(tmp_path / "run.csv", Design.from_matrix(np.eye(24)))
    assert found.tolist() == [30] * 23 + [inf]


def test_one_minus_among_many_pluses_is_negative(tmp_path):
    (tmp_path / "run.csv").write_text("Result\n" + "+\n" * 23 + "\u2013", encoding="utf-8")
    found = read_readings(tmp_path / "run.csv", Design.from_matrix(np.eye(24)), readings="yes-no")
    assert found.tolist() == [1] * 23 + [0]


@pytest.mark.parametrize("word", ["failed", "Invalid", "inconclusive"])
def test_some_words_are_no_result_however_many_they_are(read, word):
    np.testing.assert_array_equal(read(table("Ct", [30, word, word, word])), [30, nan, nan, nan])


@pytest.mark.parametrize("wrong", ["150", "3O.1"])
def test_messages_name_a_word_that_is_always_no_result(wrong, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    DESIGN.save("design.json")
    (tmp_path / "run.csv").write_text(table("Ct", [30, wrong, 31, 32]), encoding="utf-8")
    assert main(["decode", "design.json", "run.csv"]) == 2
    said = capsys.readouterr().err
    assert "'failed'" in said
    assert "NA" not in said


TWO_COLUMNS = ["30,22", "0,22", "0,22", "0,22"]


@pytest.mark.parametrize("header", ["Target 1 Ct,Target 2 Ct", "Ct gene 1,Ct gene 2"])
def test_numbered_genes_are_no_replicates(read, header):
    assert read(table(header, TWO_COLUMNS)).tolist() == [[30, inf, inf, inf], [22] * 4]


def test_columns_of_one_title_are_combined_only_on_request(read):
    text = table("Ct,Ct", ["30,30", "0,0", "0,0", "28,28"])
    with pytest.raises(ScientError, match=r"targets=True.*duplicates='mean'"):
        read(text)
    assert read(text, duplicates="mean").tolist() == [30, inf, inf, 28]


def test_replicates_that_mostly_disagree_get_a_warning(read):
    with pytest.raises(ScientWarning, match=r"in 3 pools only some.*targets=True"):
        read(table("Ct 1,Ct 2", TWO_COLUMNS))
    with pytest.raises(ScientWarning, match=r"in 3 pools only some.*column called target"):
        read(table("Ct", [30, 0, 0, 0], [22] * 4))
    assert read(table("Ct 1,Ct 2", TWO_COLUMNS), targets=True).shape == (2, 4)


@pytest.mark.parametrize(
    ("title", "kept", "omitted"), [("Omit", "false", "true"), ("Include", "True", "False")]
)
def test_an_omitted_well_is_left_out(title, kept, omitted, tmp_path):
    first = [f"{kept},30", f"{kept},0", f"{omitted},0", f"{kept},0"]
    second = [f"{kept},30", f"{omitted},12", f"{omitted},0", f"{kept},0"]
    (tmp_path / "run.csv").write_text(table(f"{title},Ct", first, second), encoding="utf-8")
    with pytest.warns(ScientWarning, match="left out 3 rows"):
        found = read_readings(tmp_path / "run.csv", DESIGN)
    np.testing.assert_array_equal(found, [30, inf, nan, inf])


def test_wells_without_a_pool_do_not_say_what_an_empty_cell_means(read, tmp_path):
    found = read(table("Cq", [30, "", "", 28]) + "\nH11,N/A\nH12,0")
    assert found.tolist() == [30, inf, inf, 28]
    wells = [f"{row}{column}" for row in "ABCD" for column in range(1, 13)]
    cycles = ["", *[33] * 23, *[""] * 24]
    rows = (f"{well},{cycle}" for well, cycle in zip(wells, cycles, strict=True))
    (tmp_path / "run.csv").write_text("\n".join(["Well,Cq", *rows]), encoding="utf-8")
    design = Design.from_matrix(np.eye(24)).with_names(pools=wells[:24])
    np.testing.assert_array_equal(read_readings(tmp_path / "run.csv", design), [nan, *[33] * 23])


def test_a_dash_in_an_unused_well_is_no_result(read):
    text = table("Result", ["pos", "neg", "neg", "pos"]) + "\nH12,-"
    assert read(text, readings="yes-no").tolist() == [1, 0, 0, 1]


def test_columns_that_are_called_replicates_are_combined(read):
    text = table("rep1,rep2", ["30,30", "0,0", "0,0", "28,No Cq"])
    assert read(text, readings="ct").tolist() == [30, inf, inf, 29]


def test_a_pool_that_is_named_once_over_its_replicates_is_refused(read):
    with pytest.raises(ScientError, match="name the pool in each of its rows"):
        read("Well,Ct\n" + "".join(f"{pool},30\n,31\n" for pool in POOLS))


def test_no_cycle_is_in_the_thousands(read):
    text = "Well\tCt\nA1\t24,250\nA2\tNo Ct\nB1\tNo Ct\nB2\t31,125"
    assert read(text).tolist() == [24.25, inf, inf, 31.125]


def test_a_run_without_positives_is_not_read_from_its_temperature(read):
    assert read(table("Cq,Temperature", ["NaN,60"] * 4)).tolist() == [inf] * 4
    with pytest.raises(ScientWarning, match="headed like a setting"):
        read(table("OD,Temperature", [",25"] * 4), readings="signal")
