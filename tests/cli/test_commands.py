"""The command, as a user or a script meets it."""

import io
import json
import math
import os
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

import pytest
import xlsxwriter

from tests.support import reports as books
from tests.support.reports import CORNER, read_sheets, tables_in, text_of, write_book
from zcr_xl.cli import book_commands, main, terminal
from zcr_xl.outputs.json import dumps
from zcr_xl.outputs.reports import analysis


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def run(capsys):
    def run(*arguments):
        status = main([str(argument) for argument in arguments])
        return status, *capsys.readouterr()

    return run


def book(*trades, name="desk", **changes):
    return write_book(Path(name), *trades, **changes)


def strict(text):
    return json.loads(text, parse_constant=lambda word: pytest.fail(f"{word} is not JSON"))


def workbooks():
    return sorted(path.name for path in Path().glob("*.xlsx"))


def test_version_and_help(run):
    assert run("--version") == (0, f"zcr-xl {version('zcr-xl')}\n", "")
    status, out, _ = run("--help")
    assert status == 0
    assert all(name in out for name in ("demo", "report", "explain", "paper", "new", "doctor"))


def test_the_demo_reports_all_five_deals(run):
    status, out, err = run("demo", "-o", "new/folder")
    sheets = read_sheets("new/folder/usd_2015_paper_vega.xlsx")
    (trades,) = tables_in(sheets["Trades"], "Trade")
    assert status == 0
    assert len(tables_in(sheets["Trade vega"], CORNER)) == 5
    assert all(name in out and f"{row['PV']:,.2f}" in out for name, row in trades.items())
    assert "exact fit to 90 quotes" in out
    assert "Wrote" in err


def test_json_has_the_promised_shape_and_takes_the_place_of_the_workbook(run):
    cancel = [*books.BERMUDAN[:6], "cancel", "1Y"]
    status, out, _ = run("report", book(books.EUROPEAN, cancel, caps=books.CAPS), "--json")
    record = strict(out)
    european, callable_swap = record["trades"]
    assert (status, workbooks()) == (0, [])
    assert record["valuation_date"] == "2026-03-16"
    assert (record["fit"]["quotes"], record["fit"]["exact"], record["fit"]["misses"]) == (
        9,
        True,
        [],
    )
    assert (european["id"], european["error"]) == ("european", None)
    assert european["pv"] == european["option_pv"] > 0
    assert callable_swap["pv"] == pytest.approx(
        callable_swap["swap_pv"] + callable_swap["option_pv"]
    )
    vega = european["vega"]
    assert (vega["expiries"], vega["tenors"]) == (["1Y", "2Y", "5Y"], ["1Y", "2Yr", "5Y"])
    assert vega["grid"][1][1] is None
    assert list(vega["caps"]) == ["cap 4Y"]
    assert record["total"]["pv"] == pytest.approx(european["pv"] + callable_swap["pv"])
    assert (record["total"]["delta"], record["scenarios"]) == (None, [])


def test_json_has_no_nan_whatever_it_is_given():
    assert strict(dumps({"a": [math.nan, (math.inf, 1.5)]})) == {"a": [None, [None, 1.5]]}


def test_one_straddle_of_half_the_notional_hedges_a_european(run):
    hedge = strict(run("report", book(books.EUROPEAN), "--json")[1])["hedge"]
    assert hedge["notionals"]["grid"][1][2] == pytest.approx(-5e6, rel=1e-4)


def test_delta_and_scenarios_are_added_on_request_and_agree(run):
    arguments = "--json", "--delta", "--scenarios", "-o", "r.xlsx"
    record = strict(run("report", book(books.SWAP), *arguments)[1])
    change = {(s["rate_shift"], s["vol_shift"]): s["change"] for s in record["scenarios"]}
    slope = (change["+25 bp", "+0 bp"] - change["-25 bp", "+0 bp"]) / 50
    assert len(change) == 15
    assert record["total"]["delta"]["net"] == pytest.approx(slope, rel=1e-3)
    assert {"Delta", "Scenarios"} < set(read_sheets("r.xlsx"))


def test_set_overrides_the_book_and_stated_shifts_imply_scenarios(run):
    changes = "--set", "factors=1", "--set", "rate_shifts=-10, 10"
    record = strict(run("report", book(books.SWAP, factors=3), "--json", *changes)[1])
    assert record["settings"]["factors"] == 1
    assert [s["rate_shift"] for s in record["scenarios"]] == ["-10 bp", "+10 bp"]


def test_one_bad_trade_gives_status_1_and_the_rest(run):
    status, out, err = run("report", book(books.BROKEN, books.EUROPEAN), "--json")
    record = strict(out)
    broken, european = record["trades"]
    assert status == 1
    assert broken.keys() == european.keys()
    assert (broken["pv"], broken["vega"]) == (None, None)
    assert "pay" in broken["error"]
    assert (record["total"]["pv"], record["total"]["left_out"]) == (european["pv"], ["broken"])
    assert "Failed: Trade broken: " in err


def test_an_inexact_fit_is_named_in_the_json_and_on_standard_error(run):
    status, out, err = run("report", book(books.SWAP, vols=books.NO_EXACT_FIT), "--json")
    fit = strict(out)["fit"]
    assert (status, fit["exact"]) == (0, False)
    assert abs(fit["misses"][0]["error_bp"]) == fit["max_error_bp"]
    assert f"{fit['misses'][0]['expiry']} x {fit['misses'][0]['tenor']}" in err


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ((), "COMMAND"),
        (("report", "nowhere"), "nowhere"),
        (("report", "desk/vols.csv"), "Give the folder"),
        (("report", "desk", "--set", "factors"), "key=value"),
        (("report", "desk", "--json", "--set", "factrs=1"), "Did you mean factors?"),
        (("report", "desk", "-o", "desk/vols.csv"), ".xlsx"),
        (("report", "desk", "-o", "desk"), "the book itself"),
        (("report", "desk", "-o", "nowhere/r.xlsx"), "does not exist"),
        (("explain", "desk", "nowhere"), "nowhere"),
        (("demo", "-o", "desk/vols.csv"), "Give a folder"),
        (("paper", "-o", "paper.txt"), ".xlsx"),
    ],
)
def test_a_refusal_is_status_2_and_a_message_before_any_work(run, arguments, words):
    book(books.SWAP)
    status, out, err = run(*arguments)
    assert (status, out, workbooks()) == (2, "", [])
    assert words in err
    assert "Traceback" not in err
    assert "Calibrating" not in err


def test_a_workbook_is_a_book_and_is_never_written_over(run):
    tables = {"Settings": list(books.SETTINGS.items()), "Rates": books.RATES, "Vols": books.VOLS}
    with xlsxwriter.Workbook("desk.xlsx") as workbook:
        for name, rows in (tables | {"Trades": [books.TERMS, books.EUROPEAN]}).items():
            sheet = workbook.add_worksheet(name)
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)
    before = Path("desk.xlsx").read_bytes()
    status, _, err = run("report", "desk.xlsx", "-o", Path.cwd() / "desk.xlsx")
    assert (status, "the book itself" in err) == (2, True)
    assert [run("report", "desk.xlsx")[0] for _ in range(2)] == [0, 0]
    assert workbooks() == ["desk.xlsx", "desk_vega.xlsx"]
    assert Path("desk.xlsx").read_bytes() == before


def test_the_scheduler_reaches_the_pricing(run, monkeypatch):
    seen, locally = [], analysis.assess_book

    def spy(*arguments):
        seen.append(arguments[-1])
        return locally(*arguments[:-1])

    monkeypatch.setattr(analysis, "assess_book", spy)
    assert run("report", book(books.SWAP), "--json", "--scheduler", "a-scheduler")[0] == 0
    assert seen == ["a-scheduler"]


def test_text_is_not_markup_and_numbers_are_whole_on_a_narrow_terminal(run, monkeypatch):
    monkeypatch.setenv("COLUMNS", "30")
    ids = "[/bold] :smile:", "[red]\x1b[2J"
    desk = book([ids[0], *books.EUROPEAN[1:]], [ids[1], *books.BROKEN[1:]])
    _, out, err = run("report", desk)
    pv = tables_in(read_sheets("desk_vega.xlsx")["Trades"], "Trade")[0][ids[0]]["PV"]
    assert ids[0] in out
    assert f"{pv:,.0f}" in out
    assert "[red]" in err
    assert "\x1b" not in out + err


def test_an_old_code_page_and_python_dash_m():
    desk = book(["東京 €", *books.EUROPEAN[1:]])
    done = subprocess.run(
        [sys.executable, "-m", "zcr_xl", "report", desk],
        capture_output=True,
        env=os.environ | {"PYTHONIOENCODING": "cp437"},
        timeout=120,
    )
    assert done.returncode == 0, done.stderr
    assert "東京 €" in text_of(read_sheets("desk_vega.xlsx")["Trades"])


def test_a_pipe_that_closes_early_does_not_cost_the_report():
    reader, writer = os.pipe()
    os.close(reader)
    command = [sys.executable, "-m", "zcr_xl", "report", book(books.SWAP)]
    done = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE, text=True, timeout=120)
    os.close(writer)
    assert (done.returncode, workbooks()) == (141, ["desk_vega.xlsx"])
    assert "Error" not in done.stderr


def test_progress_is_a_bar_on_a_terminal_and_a_few_lines_in_a_log(monkeypatch, capsys):
    def work():
        with terminal.progress() as progress:
            for done in range(1001):
                progress("Pricing", done, 1000)

    work()
    lines = capsys.readouterr().err.splitlines()
    assert (len(lines), lines[-1]) == (11, "Pricing: 1,000 of 1,000")
    screen = io.StringIO()
    monkeypatch.setattr(screen, "isatty", lambda: True)
    monkeypatch.setattr(sys, "stderr", screen)
    monkeypatch.setenv("TERM", "xterm")
    work()
    assert "1000/1000" in screen.getvalue()


@pytest.mark.parametrize(("error", "status"), [(KeyboardInterrupt, 130), (ZeroDivisionError, 3)])
def test_a_stop_or_a_fault_is_never_mistaken_for_a_result(run, monkeypatch, error, status):
    def fail(*_, **__):
        raise error

    monkeypatch.setattr(book_commands, "analyse", fail)
    assert run("report", book(books.SWAP))[:2] == (status, "")


def two_markets(*later_trades):
    vols = [list(row) for row in books.VOLS]
    vols[2][3] += 2
    before = book(books.EUROPEAN, books.SWAP, books.BROKEN, name="before")
    return before, book(*later_trades, name="after", vols=vols)


def test_explain_puts_a_vol_move_in_its_bucket(run):
    status, out, _ = run("explain", *two_markets(), "--json", "-o", "e.xlsx")
    record = strict(out)
    european, swap, broken = record["trades"]
    expected = european["pv_before"] * 2 / 82
    assert (status, record["total"]["left_out"], record["warnings"]) == (1, ["broken"], [])
    assert european["change"] == pytest.approx(expected, rel=1e-4)
    assert european["vols_by_bucket"]["grid"][1][2] == pytest.approx(expected, rel=1e-4)
    assert (swap["change"], broken["change"]) == (0, None)
    rows = read_sheets("e.xlsx")["Explain"]
    total = tables_in(rows, "Trade")[0]["Total without 1 failed trade"]
    assert total["Vols"] == pytest.approx(expected, rel=1e-4)
    assert tables_in(rows, CORNER)[0]["2Y"]["5Y"] == pytest.approx(expected, rel=1e-4)


def test_explain_warns_that_the_later_book_holds_other_trades(run):
    amended = ["swap", "60m", *books.SWAP[2:]]
    _, out, err = run("explain", *two_markets(amended, books.BERMUDAN))
    assert "Total without 1 failed trade" in out
    assert "left out: bermudan." in err
    assert "as if still held: european, broken." in err
    assert "earlier terms: swap." in err
    assert workbooks() == []


def test_the_json_has_the_adjustment_the_greeks_the_details_and_a_hedge_to_deal(run):
    between = ["between", "10m", "30M", "4Y", "ATM", "SOFR", "enter", "1Y"]
    desk = book(between, books.BROKEN)
    found = strict(run("report", desk, "--json", "--greeks", "--set", "buckets=3")[1])
    (exact, _) = strict(run("report", desk, "--json", "--set", "surface=exact")[1])["trades"]
    plain = strict(run("report", desk, "--json", "--set", "anchor=no")[1])
    trade, broken = found["trades"]
    assert trade.keys() == broken.keys()
    assert exact["pv"] - exact["adjustment"] == pytest.approx(plain["trades"][0]["pv"])
    assert 0 < trade["vega"]["std_error"] < 0.05 * trade["vega"]["net"]
    assert trade["greeks"] == found["total"]["greeks"]
    assert trade["greeks"]["vega"] == trade["vega"]["net"]
    assert trade["details"]["premium_bp"] == pytest.approx(trade["pv"] / 1e3)
    assert trade["terms"]["exercise_frequency"] == "1Y"
    assert found["hedge"] == found["tradable_hedge"]
    assert [len(each["tradable_hedge"]["options"]) for each in (found, plain)] == [3, 6]
    swaps = found["hedge"]["swaps"]
    assert sum(swap["book_delta"] for swap in swaps) == pytest.approx(
        trade["greeks"]["delta"], rel=0.01
    )
    assert "Theta" in run("report", desk, "--greeks")[1]


def test_solve_finds_each_unknown_and_names_those_that_have_no_answer(run):
    quote, never = (
        [*books.SWAP[:4], "?", *books.SWAP[5:]],
        [*books.EUROPEAN[:4], "?", *books.EUROPEAN[5:]],
    )
    desk = book(quote, books.BERMUDAN, never)
    status, out, err = run("solve", desk, "--json")
    fair, failed = strict(out)["trades"]
    assert (status, fair["kind"], failed["value"]) == (1, "rate", None)
    assert fair["value"] == pytest.approx(0.03, abs=1e-4)
    assert "no value of ?" in err
    assert run("solve", desk, "--target", "50bp")[0] == 0
    assert "none has a ?" in run("solve", book(books.SWAP, name="dealt"))[2]
