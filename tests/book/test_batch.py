from dataclasses import replace

import numpy as np
import pytest

from benchmarks.measured import assess
from tests.support.core import BOOK, CANCEL, CURVES, DEALS, ENTER, T, european, paper_model
from zcr_xl.book.batch import assess_book
from zcr_xl.engines import dispatch
from zcr_xl.measures.price import PRICE
from zcr_xl.measures.vega import VEGA
from zcr_xl.model.calibration.calibrate import calibrate
from zcr_xl.settings import Settings
from zcr_xl.trades.term_sheet import BadTrade, TermSheet

CAP = TermSheet("cap", (1e6,), None, T("5Y"), "0.2%", "max(LIBOR3M - 2%, 0)")
TRADES = [ENTER, CAP, european("2Y", "5Y"), DEALS["cms_spread_callable"]]


def new_model():
    return calibrate(CURVES, BOOK.vols, Settings(paths=4096))


@pytest.fixture
def runs(monkeypatch):
    calls, run = [], dispatch.run_engine
    monkeypatch.setattr(dispatch, "run_engine", lambda *a, **k: calls.append(1) or run(*a, **k))
    return calls


def test_a_book_is_the_sum_of_its_trades_each_valued_alone():
    book = assess_book(new_model(), TRADES, [VEGA])
    alone = [assess(new_model(), terms) for terms in TRADES]
    assert [result[PRICE].pv for result in book.priced] == [result.pv for result in alone]
    assert np.array_equal(book.total(VEGA).grid, sum(result.vega.grid for result in alone))


def test_bad_trades_keep_their_place_and_stop_nothing():
    seen = []
    trades = [BadTrade("unread", "why"), CAP, replace(CAP, id="typo", receive="max(LIBOR3M")]
    book = assess_book(new_model(), trades, progress=lambda *done: seen.append(done))
    assert [trade.id for trade in book.trades] == ["unread", "cap", "typo"]
    assert book.failures[1].error.startswith("Trade typo: receive:")
    assert book.total(PRICE).pv == book.priced[0][PRICE].pv
    assert seen == [(1, 3), (2, 3), (3, 3)]


def test_a_price_after_its_vega_or_in_another_size_simulates_nothing(runs):
    model = new_model()
    first = assess(model, ENTER)
    double = assess(model, replace(ENTER, id="other", notional=(2e4,)), risk=False)
    assert (len(runs), double.pv) == (1, 2 * first.pv)


def test_progress_can_stop_the_work(runs):
    def stop(*_):
        raise KeyboardInterrupt

    trades = [replace(ENTER, pay=f"{rate}bp") for rate in range(100, 300)]
    with pytest.raises(KeyboardInterrupt):
        assess_book(new_model(), trades, progress=stop)
    assert len(runs) < 100


@pytest.mark.parametrize("engine", ["auto", "grid"])
@pytest.mark.parametrize("terms", [*TRADES, CANCEL], ids=lambda t: t.id)
def test_the_periods_add_up_to_the_swap_and_the_option(terms, engine):
    result = assess(paper_model(engine=engine), terms)
    flows = result.cashflows
    assert sum(flow.swap_pv for flow in flows) == pytest.approx(result.swap_pv, abs=1e-8)
    assert sum(flow.option_pv for flow in flows) == pytest.approx(result.option_pv, abs=1e-8)
    for flow in flows:
        assert abs(flow.amount) == pytest.approx(abs(flow.notional * flow.accrual * flow.rate))
    assert 0 <= sum(exercise.probability for exercise in result.exercises) <= 1


@pytest.mark.parametrize("engine", ["auto", "grid"])
@pytest.mark.parametrize("terms", [ENTER, CANCEL, TRADES[3]], ids=lambda t: t.id)
def test_the_other_side_sees_the_same_trade_with_the_sign_changed(terms, engine):
    swapped = {
        f"{a}{term}": getattr(terms, f"{b}{term}")
        for a, b in (("pay", "receive"), ("receive", "pay"))
        for term in ("", "_frequency", "_daycount")
    }
    model = paper_model(engine=engine)
    ours, theirs = (
        assess(model, terms),
        assess(model, replace(terms, option_holder="them", **swapped)),
    )
    assert theirs.pv == pytest.approx(-ours.pv)
    assert theirs.vega.grid == pytest.approx(-ours.vega.grid, abs=1e-7)


@pytest.mark.parametrize(
    ("terms", "factors", "warning"),
    [
        (DEALS["cms_spread"], 1, "One factor"),
        (DEALS["cms_spread"], 2, "which no quote fixes"),
        (replace(CAP, receive="max(LIBOR3M - 3.5%, 0)"), 2, "no smile"),
        (european("5Y", "5Y", strike="5%"), 2, "this strike is well away"),
        (replace(CAP, receive="LIBOR6M"), 2, "basis between LIBOR6M and LIBOR3M"),
        (european("15Y", "5Y"), 2, "past the last expiry"),
        (european("1Y", "35Y"), 2, "past the last tenor"),
        (european("1Y", "35Y"), 2, "past the last rate"),
    ],
)
def test_a_price_says_which_limit_it_leans_on(terms, factors, warning):
    assert warning in " ".join(assess(paper_model(factors=factors), terms).warnings)


def test_a_quoted_european_needs_no_warning():
    assert assess(paper_model(factors=2), european("5Y", "10Y")).warnings == ()


@pytest.mark.parametrize("terms", [ENTER, CAP], ids=lambda t: t.id)
def test_a_limit_that_cannot_move_the_price_much_is_only_a_note(terms):
    result = assess(paper_model(factors=2), terms)
    assert result.warnings == ()
    assert "no smile" in " ".join(result.notes)


def test_a_callable_on_the_lattice_says_that_it_is_an_approximation():
    model = paper_model(engine="grid")
    assert "the paper's approximation" in " ".join(assess(model, ENTER).warnings)
    assert assess(model, european("5Y", "10Y")).warnings == ()
