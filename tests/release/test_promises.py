"""Programs and books that were made with a release keep working.

`format_1` and `format_2` hold what each release shipped and what it gave. Nothing in them is ever
written again.
"""

import json
import shutil
import warnings

import pytest
from openpyxl.utils import range_boundaries

import zcr_xl
from tests.support.excel.replay import Replay
from tests.support.excel.workbook_cells import filled
from tests.support.release import FORMAT_2, RELEASES, interface, key_paths, stored
from zcr_xl.cli import main

BOOKS = [release / book for release in RELEASES for book in stored(release, "results")]
WORKBOOKS = [book for book in BOOKS if book.suffix == ".xlsx"]
RELEASED_METHOD = {"anchor": "no"}
# What the second release made of the Correlations table of its CSV book.
RELEASED_FIT = {"correlation": 0.853893056332431, "correlation_decay": 12.603514002719942}
FEW_PATHS = "--set", "paths=1024"

pytestmark = pytest.mark.filterwarnings("ignore::zcr_xl.api.ZcrWarning")
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda folder: folder.name)


def short_name(book):
    return f"{book.parent.name}-{book.stem}"


def printed(capsys, *arguments):
    main([*map(str, arguments), "--json"])
    return json.loads(capsys.readouterr().out)


@each_release
@pytest.mark.parametrize("door", ["worksheet", "python"])
def test_arguments_keep_their_places_and_new_ones_are_optional(release, door):
    now = interface()[door]
    for name, promised in stored(release, "interface")[door].items():
        by_place = [argument for argument in promised if argument[1].startswith("POSITIONAL")]
        assert now[name][: len(by_place)] == by_place, name
        assert all(argument in now[name] for argument in promised), name
        assert all(argument[2] for argument in now[name] if argument not in promised), name


@each_release
def test_no_name_setting_or_flag_is_gone(release):
    now, promised = interface(), stored(release, "interface")
    for kind in ("names", "settings"):
        assert set(promised[kind]) <= set(now[kind])
    for command, flags in promised["flags"].items():
        assert set(flags) <= set(now["flags"][command]), command


@each_release
def test_no_json_key_is_gone(release, capsys):
    book, promised = release / "csv_book", stored(release, "interface")["json"]
    everything = "--delta", "--greeks", "--set", "rate_shifts=10"
    full = printed(capsys, "report", book, *everything, *FEW_PATHS)
    with_misses = printed(capsys, "report", book, "--set", "flat_sigma=0.01", *FEW_PATHS)
    assert set(promised["report"]) <= key_paths(full) | key_paths(with_misses)
    assert set(promised["explain"]) <= key_paths(printed(capsys, "explain", book, book, *FEW_PATHS))


def test_no_json_key_of_solve_is_gone(tmp_path, capsys):
    book = shutil.copytree(FORMAT_2 / "csv_book", tmp_path / "book")
    (book / "trades.csv").write_text(
        "id,notional,start,end,pay,receive,desk\n"
        "swap,10m,spot,5Y,?,SOFR,A\nbad,10m,spot,5Y,4,SOFR,A\n"
    )
    promised = stored(FORMAT_2, "interface")["json"]["solve"]
    assert set(promised) <= key_paths(printed(capsys, "solve", book))


@each_release
def test_the_python_examples_run(release, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "workbooks").mkdir()
    for workbook in release.glob("*.xlsx"):
        shutil.copy(workbook, tmp_path / "workbooks")
    names = {}
    with warnings.catch_warnings():
        exec((release / "python_examples.txt").read_text(), names)
    european, bermudan = names["today"].prices()["pv"]
    assert bermudan > european > 0
    assert (tmp_path / "today.xlsx").exists()


@pytest.mark.parametrize("book", BOOKS, ids=short_name)
def test_a_stored_book_opens_whole_and_the_released_method_gives_the_released_numbers(
    book, tmp_path
):
    results, method = stored(book.parent, "results")[book.name], RELEASED_METHOD
    if (book / "correlations.csv").exists():
        book, method = shutil.copytree(book, tmp_path / "book"), method | RELEASED_FIT
        (book / "correlations.csv").unlink()
    found = zcr_xl.load(book, **method).details()
    assert list(found.index) == list(results)
    for name, released in results.items():
        now = found.loc[name]
        if released is None:
            assert isinstance(now["error"], str)
            continue
        noise = 3 * (released["std_error"] ** 2 + now["std_error"] ** 2) ** 0.5
        assert now["pv"] == pytest.approx(released["pv"], rel=1e-8, abs=noise), name
        allowed = (0.01 if noise else 1e-6) * released["gross_vega"]
        assert now["net_vega"] == pytest.approx(released["net_vega"], abs=allowed), name


def test_a_stored_correlations_table_is_met_and_its_spread_option_stays_near_its_price():
    pricer = zcr_xl.load(FORMAT_2 / "csv_book", **RELEASED_METHOD)
    assert pricer.correlation_fit()["error"].abs().max() < 0.0005
    released = stored(FORMAT_2, "results")["csv_book"]["spread"]["pv"]
    assert pricer.prices("spread")["pv"].item() == pytest.approx(released, rel=0.01)


@pytest.mark.parametrize("book", WORKBOOKS, ids=short_name)
def test_each_stored_formula_still_gives_its_table_and_has_room_for_it(book):
    """A table may grow, but not onto a cell that holds something else: Excel would show #SPILL!."""
    replay = Replay(book)
    assert len(replay.formulas) > 30
    for (sheet, (top, left)), (text, reference) in replay.formulas.items():
        result = replay.result(sheet, (top, left))
        assert not str(result).startswith("#ZCR!"), text
        if ":" not in reference:
            assert text.startswith("=SUM") or not isinstance(result, list), text
            continue
        stored, (_, _, right, bottom) = (
            filled(replay.stored[sheet].values),
            range_boundaries(reference),
        )
        if "ZcrInfo" not in text:  # which has no header
            header = [stored.get((top, column)) for column in range(left + 1, right)]
            assert result[0][1 : right - left] == header, text
        for row, column in stored:
            was_covered = row < bottom and column < right
            is_covered = 0 <= row - top < len(result) and 0 <= column - left < len(result[0])
            assert was_covered or not is_covered, text
