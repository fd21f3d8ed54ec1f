"""The small tables that a notebook shows."""

import re

import numpy as np

import scient
from scient import Design


def rows_of(shown):
    rows = re.findall(r"<tr>(.*?)</tr>", shown._repr_html_())
    return [re.findall(r"<t[dh]>(.*?)</t[dh]>", row) for row in rows]


def test_a_result_shows_its_calls_and_doubts():
    design = Design.from_matrix([[1, 0, 0], [0, 1, 1]])
    result = scient.decode(design, [1, 1])
    header, first, *twins = rows_of(result)
    assert (header[0], first) == ("item", ["0", "1", "1", "settled"])
    assert sorted((row[0], row[3]) for row in twins) == [("1", "uncertain"), ("2", "uncertain")]
    assert "ambiguous" in result._repr_html_()


def test_a_batch_shows_its_first_targets_with_names_as_text():
    design = Design.from_matrix(np.eye(2)).with_names(["<b>", "c"])
    batch = scient.decode_batch(design, [[1, 0]] * 50)
    rows = rows_of(batch)
    assert (len(rows), rows[1]) == (21, ["0", "solved", "&lt;b&gt;", ""])
    assert "and 30 more" in batch._repr_html_()


def test_a_plan_shows_its_pools():
    plan = scient.plan(100_000, 100)
    assert rows_of(plan)[0] == ["pools", f"{plan.pools:,}"]
