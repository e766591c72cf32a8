"""`zcr-xl paper`, run once and read back from its workbook, against the paper's printed results."""

import contextlib
import io

import numpy as np
import pytest

from tests.support.reports import CORNER, read_sheets, tables_in
from zcr_xl.cli import main

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    path, out = tmp_path_factory.mktemp("paper") / "paper.xlsx", io.StringIO()
    with contextlib.redirect_stdout(out):
        assert main(["paper", "-o", str(path)]) == 0
    return read_sheets(path), out.getvalue()


def figure(run, name, part=0):
    return tables_in(run[0][name], "Period")[part]


@pytest.mark.parametrize(
    ("name", "method", "paper", "within"),
    [
        ("Figure 6", "MC 1F", 709.6, 0.03),
        ("Figure 7", "MC 1F", 375.0, 0.04),
        ("Figure 8", "MC 1F", -1338, 0.04),
        ("Figure 8", "MC 3F", -767, 0.12),
    ],
)
def test_the_bermudans_and_the_range_accrual_swap(run, name, method, paper, within):
    sums = figure(run, name)["Sum"]
    assert sums[f"{method}, paper"] == pytest.approx(paper, abs=0.5)
    assert sums[f"{method}, ours"] == pytest.approx(paper, rel=within)
    assert f"{sums[f'{method}, ours']:,.1f}" in run[1]


@pytest.mark.parametrize(
    ("name", "cells"),
    [
        ("Table 2", {"1Y 9Y": 467, "2Y 8Y": 399, "3Y 7Y": 261}),
        ("Table 3", {"1Y 9Y": 256, "2Y 8Y": 554, "3Y 7Y": 359}),
        ("Table 5", {"3Y 2Y": 150, "4Y 2Y": 292, "5Y 2Y": 98}),
        ("Table 5", {"3Y 10Y": -182, "4Y 10Y": -321, "5Y 10Y": -104}),
    ],
)
def test_the_large_vegas(run, name, cells):
    ours, paper = tables_in(run[0][name], CORNER)
    for cell, printed in cells.items():
        expiry, tenor = cell.split()
        assert paper[expiry][tenor] == printed
        assert ours[expiry][tenor] == pytest.approx(printed, rel=0.2)


def by_period(table, method):
    rows = [row for period, row in table.items() if period != "Sum"]
    return (np.array([row[f"{method}, {whose}"] for row in rows]) for whose in ("ours", "paper"))


@pytest.mark.parametrize("name", ["Figure 6", "Figure 7"])
def test_the_figures_have_the_papers_shape(run, name):
    ours, paper = by_period(figure(run, name), "MC 1F")
    assert len(ours) == 19
    assert np.corrcoef(ours, paper)[0, 1] > 0.9


@pytest.mark.parametrize("method", ["MC 1F", "MC 3F"])
def test_the_gap_in_the_range_accrual_option_lies_where_the_remark_says(run, method):
    ours, paper = by_period(figure(run, "Figure 8", 1), method)
    gap = paper - ours
    assert gap[:6].sum() > gap.sum() / 2 > 0
    assert "periods 2 to 7" in run[1]


def test_the_error_norm_falls_below_the_papers_last(run):
    rounds = list(tables_in(run[0]["Calibration"], "Round")[0].values())
    assert [row["Paper"] for row in rounds[:4]] == ["9.6128", "0.7081", "0.0147", "0.0004"]
    assert float(rounds[-1]["Ours"]) < 0.0004
