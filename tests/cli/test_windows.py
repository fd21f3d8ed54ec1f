"""What differs on Windows: code pages, files that are held open, and wildcards."""

import io
import os
import stat
import sys
from pathlib import Path

import pytest

import scient
from scient._cli import main

NAMES = ["Łódź", "東京", "Zoë"]

on_windows = pytest.mark.skipif(os.name != "nt", reason="only Windows guards an open file")


@pytest.fixture
def measured(run):
    rows = [
        f"{name},{pools}" for name, pools in zip(NAMES, ["1,1,0", "0,1,1", "0,0,1"], strict=True)
    ]
    Path("matrix.csv").write_text("\n".join(["sample,x,y,z", *rows]), encoding="utf-8")
    Path("counts.csv").write_text("pool,count\nx,1\ny,2\nz,1\n")


def redirected(monkeypatch, name):
    """As Python opens a stream that goes to a file, on a western Windows."""
    file = io.BytesIO()
    monkeypatch.delenv("PYTHONIOENCODING", raising=False)
    monkeypatch.setattr(sys, name, io.TextIOWrapper(file, encoding="cp1252"))
    return file


@pytest.mark.usefixtures("measured")
def test_redirected_tables_and_messages_keep_every_name(monkeypatch):
    with monkeypatch.context() as patch:
        results, messages = redirected(patch, "stdout"), redirected(patch, "stderr")
        assert main(["decode", "matrix.csv", "counts.csv"]) == 0
        assert main(["decode", "matrix.csv", "Łódź-東京.csv"]) == 2
        assert "Łódź,1" in results.getvalue().decode()
        assert "東京,1" in results.getvalue().decode()
        assert "cannot read Łódź-東京.csv" in messages.getvalue().decode()


def test_messages_keep_an_encoding_that_the_user_chose(monkeypatch):
    with monkeypatch.context() as patch:
        messages = redirected(patch, "stderr")
        patch.setenv("PYTHONIOENCODING", "cp1252")
        assert main(["pools", "Zoë-Ł.json"]) == 2
        assert b"Zo\xeb-\\u0141.json" in messages.getvalue()


@on_windows
@pytest.mark.usefixtures("measured")
def test_an_output_that_is_held_open_is_refused_before_any_work(run):
    Path("calls.csv").write_text("earlier")
    with open("calls.csv"):
        ran = run("decode matrix.csv counts.csv -o calls.csv", status=2)
    assert ran.err.startswith("scient: error: cannot write calls.csv: it is open in another")
    assert Path("calls.csv").read_text() == "earlier"
    run("decode matrix.csv counts.csv -o calls.csv")
    assert "Łódź" in Path("calls.csv").read_text(encoding="utf-8")


@on_windows
def test_a_design_that_cannot_replace_its_file_leaves_nothing_behind(tmp_path):
    design, path = scient.Design.detecting(20), tmp_path / "design.json"
    path.write_text("earlier")
    with path.open(), pytest.raises(scient.ScientError, match="close it there"):
        design.save(path)
    path.chmod(stat.S_IREAD)
    with pytest.raises(scient.ScientError, match="read-only"):
        design.save(path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["earlier"]


@pytest.mark.parametrize("pattern", ["run[1]/*.csv", "run[1]/round-?.csv"])
def test_wildcards_stand_for_their_files_in_order(run, pattern):
    run("design --items 200 --positives 2 --pools 12 --scheme sparse -o design.json")
    Path("run[1]").mkdir()
    Path("truth.csv").write_text("item\n3\n17\n40\n90\n150\n")
    run("measure design.json truth.csv -o run[1]/round-1.csv")
    run("follow-up design.json run[1]/round-1.csv -o more.json")
    run("measure more.json truth.csv --new -o run[1]/round-2.csv")
    calls = run(f"decode more.json {pattern}").calls
    assert calls == dict.fromkeys(["3", "17", "40", "90", "150"], 1)


@pytest.mark.usefixtures("measured")
def test_a_wildcard_without_files_is_refused(run):
    assert "no file matches *.vcf" in run("decode matrix.csv *.vcf", status=2).err
