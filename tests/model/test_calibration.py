import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.core import BOOK, CURVES, T, flat_curves, matrix, paper_model
from tests.support.markets import PUBLIC_BOOKS, needs_public_books
from zcr_xl.book.batch import assess_book
from zcr_xl.errors import ZcrError
from zcr_xl.inputs.book import read_book
from zcr_xl.market.curves import build_curves
from zcr_xl.market.quotes import CapQuote, Label
from zcr_xl.measures.price import PRICE
from zcr_xl.measures.vega import VEGA
from zcr_xl.model.calibration.calibrate import calibrate
from zcr_xl.model.closed_form import hjm
from zcr_xl.model.dynamics import dynamics
from zcr_xl.model.dynamics.quadrature import quadrature
from zcr_xl.model.dynamics.surface import Mesh, Roughness
from zcr_xl.model.implied import implied_vol, swap_rate_correlations
from zcr_xl.settings import Settings

MODELS = [
    {"factors": 1},
    {"factors": 2},
    {"factors": 3},
    {"factors": 3, "loading": "paper", "phi_end": 10.0},
    {"smoothing": "paper"},
    {"engine": "grid"},
]


@pytest.mark.parametrize("choice", MODELS, ids=str)
def test_all_ninety_swaptions_are_repriced(choice):
    model = paper_model(**choice, anchor=False)
    assert (model.fit.quotes, model.fit.exact, model.fit.misses) == (90, True, ())
    assert model.fit.max_error_bp < 1e-4
    assert implied_vol(model, T("7Y"), T("3Y")) == pytest.approx(0.3054, abs=1e-10)


@pytest.mark.parametrize("choice", MODELS, ids=str)
def test_the_gradients_agree_with_a_bump(choice):
    trial = paper_model(**choice).solution.trial
    direction = np.random.default_rng(0).normal(size=trial.sigma.shape)
    up, down = (trial.problem.at(trial.sigma + h * direction).errors for h in (1e-7, -1e-7))
    assert np.tensordot(trial.jacobian, direction, 2) == pytest.approx((up - down) / 2e-7, abs=1e-7)


@pytest.mark.parametrize("choice", MODELS, ids=str)
def test_the_gradient_of_a_weighted_sum_is_that_sum_of_the_gradients(choice):
    prices = paper_model(**choice).solution.trial.prices
    weights = np.random.default_rng(0).normal(size=90)
    expected = np.tensordot(weights, prices.jacobian(), 1)
    assert prices.gradient(weights) == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize("choice", MODELS, ids=str)
def test_no_move_that_keeps_the_fit_makes_the_surface_smoother(choice):
    trial = paper_model(**choice).solution.trial
    gradients = trial.jacobian.reshape(90, -1).T
    along = gradients @ np.linalg.lstsq(gradients, trial.roughness_gradient.ravel())[0]
    assert np.linalg.norm(trial.roughness_gradient.ravel() - along) < 1e-6 * np.linalg.norm(
        trial.roughness_gradient
    )


def test_roughness_is_the_integral_of_the_squared_slope():
    mesh = Mesh((0.0, 0.5, 2.0), (0.0, 1.0, 2.5, 3.0))
    sigma = np.outer(mesh.times, mesh.lives)  # t s, whose squared slope is s^2 + t^2
    integral = np.vdot(sigma, Roughness(mesh, "paper").gradient(sigma))
    assert integral == pytest.approx(2 * 3**3 / 3 + 3 * 2**3 / 3)


def test_a_finer_quadrature_moves_no_vol_by_a_tenth_of_a_basis_point(monkeypatch):
    model = paper_model(factors=2, surface="exact")

    def finer(mesh, stops):
        return quadrature(mesh, np.append(stops, np.arange(0.05, stops.max(), 0.05)))

    monkeypatch.setattr(hjm, "quadrature", finer)
    options = model.problem.instruments.options
    formula = dynamics.HjmClosedForm(options, model.dynamics.mesh, model.dynamics.factors)
    prices = formula.pricer(options.flows)(model.surface.sigma).values
    assert np.abs((prices - model.problem.targets) / model.problem.normal_vegas).max() < 1e-5


@pytest.mark.parametrize("factors", [2, 3])
def test_the_correlation_setting_is_that_of_the_two_and_ten_year_zero_rates(factors):
    model = paper_model(factors=factors)
    two, ten = model.dynamics.factors.directions(np.zeros(1), np.array([2.0, 10.0]))
    assert two @ ten == pytest.approx(0.85)
    assert 0.8 < swap_rate_correlations(model, T("1Y"), [T("2Y"), T("10Y")])[0, 1] < 0.95


@pytest.mark.parametrize("engine", ["auto", "grid"])
def test_caps_are_fitted_beside_the_swaptions(engine):
    caps = (CapQuote(Label.of("3Y"), 0.0083), CapQuote(Label.of("7Y"), 0.0082, 0.04))
    model = calibrate(flat_curves(), matrix(0.008), Settings(engine=engine), caps)
    assert (model.fit.quotes, model.fit.exact) == (18, True)


def test_a_single_quote_gives_a_flat_surface():
    model = calibrate(flat_curves(), matrix(0.008, ["5Y"], ["5Y"]))
    assert model.fit.exact
    assert np.ptp(model.surface.sigma) < 1e-9


def test_a_slipped_decimal_point_is_refused_unless_the_check_is_off():
    vols = np.full((4, 4), 0.008)
    vols[2, 3] = 0.08
    with pytest.raises(ZcrError, match="5Y x 10Y: 800 bp"):
        calibrate(flat_curves(), matrix(vols))
    model = calibrate(flat_curves(), matrix(vols), Settings(vol_check=False))
    assert not model.fit.exact
    assert "5Y x 10Y" in model.warnings[0]


@settings(derandomize=True, deadline=None, max_examples=40, database=None)
@given(
    seed=st.integers(0, 10**6),
    noise=st.sampled_from([0.01, 0.05, 0.15, 0.4]),
    level=st.sampled_from([0.001, 0.008, 0.02]),
    choice=st.sampled_from(MODELS),
)
def test_a_noisy_matrix_gives_a_positive_surface_and_an_honest_fit(seed, noise, level, choice):
    random = np.random.default_rng(seed)
    vols = level * np.exp(random.normal(0, noise, (5, 4)))
    vols[random.random(vols.shape) < 0.1] = np.nan
    quotes = matrix(vols, ["3M", "1Y", "2Y", "3Y", "10Y"])
    model = calibrate(flat_curves(), quotes, Settings(vol_check=False, anchor=False, **choice))
    errors = [
        1e4 * abs(implied_vol(model, quotes.expiries[i].tenor, quotes.tenors[j].tenor) - vol)
        for i, j, vol in quotes.quoted
    ]
    assert model.fit.max_error_bp == pytest.approx(max(errors), abs=1e-6)
    assert model.fit.exact == (max(errors) < 0.01)
    assert len(model.fit.misses) == sum(error >= 0.01 for error in errors)
    assert model.surface.sigma.min() >= min(5e-4, np.nanmin(vols) / 2)


def test_the_result_does_not_depend_on_what_was_calibrated_before():
    first = calibrate(CURVES, BOOK.vols).surface.sigma
    calibrate(flat_curves(), matrix(0.008))
    assert np.array_equal(calibrate(CURVES, BOOK.vols).surface.sigma, first)


def public_model(name, **choice):
    book = read_book(PUBLIC_BOOKS / name)
    curves = build_curves(book.valuation_date, book.convention, book.rates)
    return calibrate(curves, book.vols, Settings(**choice)), book.trades


@needs_public_books
@pytest.mark.parametrize("choice", [{"factors": 1}, {}, {"engine": "grid"}], ids=str)
@pytest.mark.parametrize(
    ("name", "rms_bp"),
    [
        ("eur_2016", 0),
        ("eur_inverted", 0),
        ("usd_sofr_2024", 0),
        ("gbp_sonia_2025", 0),
        ("eur_2012", 0.2),
        ("chf_2016", 1),
        ("gbp_2016", None),
    ],
)
@pytest.mark.slow
def test_public_markets(name, rms_bp, choice):
    model, trades = public_model(name, **choice)
    fit = model.fit
    assert fit.sigma_min_bp >= 5
    assert fit.exact or str(fit.misses[0]) in model.warnings[-1]
    if rms_bp is not None and "engine" not in choice:
        assert fit.rms_error_bp < rms_bp if rms_bp else fit.exact
    results = assess_book(model, trades, [VEGA]).priced
    assert [result[PRICE].pv > 0 and result[VEGA].net > 0 for result in results] == [True, True]


@needs_public_books
def test_lognormal_vols_on_negative_forwards_are_refused():
    with pytest.raises(ZcrError, match=r"Vols 1M x 1Y: the forward is -0.06%"):
        public_model("jpy_2016")
