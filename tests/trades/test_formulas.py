import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from zcr_xl import limits
from zcr_xl.errors import ZcrError
from zcr_xl.numerics.tape import Var, gradients
from zcr_xl.trades.formula.nodes import Number, Observations, evaluate, indices
from zcr_xl.trades.formula.parser import parse_formula
from zcr_xl.trades.formula.shapes import as_piecewise_linear, bounds

seeded = settings(derandomize=True, deadline=None, max_examples=200, database=None)
NUMBERS = st.integers(-45, 45).map(lambda n: f"{n / 1000}")


def formulas(names, *, products=True):
    """Texts that Python can evaluate too, which gives an independent reading."""

    def grow(inner):
        templates = ["({} + {})", "{} - {}", "max({}, {})", "min({}, {})", "-({}) + 0.3 * ({})"]
        templates += ["{} * {}", "{} / max({}, 0.01)"] if products else ["({}) / 0.4 + {}"]
        return st.builds(str.format, st.sampled_from(templates), inner, inner)

    return st.recursive(st.sampled_from(names) | NUMBERS, grow, max_leaves=8)


def value_of(text, rates, *, width=0.0):
    """One period, whose days are the rows of each rate; the coupon fixes on the first."""
    formula = parse_formula(text)
    daily = {index: rates[str(index)] for index in indices(formula)}
    days = len(next(iter(rates.values())).value)
    coupon = {index: rate[:1] for index, rate in daily.items()}
    shares = np.full((1, days), 1 / days)
    return evaluate(formula, Observations(coupon, daily, shares, lambda *_: np.array(width)))


@pytest.mark.parametrize(
    ("text", "rate"),
    [("2.281%", 0.02281), ("25bp", 0.0025), ("25 BPS", 0.0025), ("0.02", 0.02), ("-1e-3", -0.001)],
)
def test_numbers_carry_their_units(text, rate):
    assert parse_formula(text) == Number(pytest.approx(rate))


@pytest.mark.parametrize(
    ("text", "position", "cause"),
    [
        ("2.281", 1, "ambiguous"),
        ("5 * range(SOFR < 4%)", 1, "ambiguous"),
        ("4% + 1", 6, "ambiguous"),
        ("SOFR + 20", 8, "ambiguous"),
        ("max(SOFR - 4, 0)", 12, "ambiguous"),
        ("5% * range(1% < SOFR < 4)", 24, "ambiguous"),
        ("max(SOFR, 0", 12, "expected ')'"),
        ("max(SOFR)", 9, "second argument"),
        ("SOFT + 1%", 1, "Did you mean SOFR"),
        ("2 SOFR", 3, "expected +"),
        ("2,5%", 2, "expected +"),
        ("SOFR > 4%", 6, "inside range()"),
        ("range(SOFR)", 11, "expected <"),
        ("range(1% < 2%)", 7, "no index"),
        ("range(range(SOFR > 0) > 0)", 7, "inside range()"),
        ("1% / CMS2Y", 6, "can reach zero"),
        ("CMS200Y", 1, "no such tenor"),
        ("__import__('os')", 1, "expected a number"),
        ("1e999", 1, "above"),
        ("", 1, "found the end"),
    ],
)
def test_a_malformed_formula_gets_its_position_and_cause(text, position, cause):
    with pytest.raises(ZcrError) as refusal:
        parse_formula(text)
    assert f"position {position}:" in str(refusal.value)
    assert cause in str(refusal.value)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1" * (limits.FORMULA_LENGTH + 1), "characters"),
        ("(" * 31 + "0" + ")" * 31, "nested"),
        ("-" * 100 + "SOFR", "nested"),
        ("0" + "+0" * 300, "Shorten"),
    ],
)
def test_a_formula_past_the_limits_is_refused(text, cause):
    with pytest.raises(ZcrError, match=cause):
        parse_formula(text)


@seeded
@given(
    st.text(max_size=30)
    | st.lists(
        st.sampled_from([*"()+-*/,<>% ", "max(", "range(", "SOFR", "CMS2Y", "1", ".5", " and "]),
        max_size=14,
    ).map("".join)
)
def test_any_text_gives_a_formula_or_our_own_error(text):
    try:
        low, high = bounds(parse_formula(text))
    except ZcrError as refusal:
        assert "position" in str(refusal)
    else:
        assert low <= high


@seeded
@given(formulas(["SOFR", "CMS2Y", "CMS10Y"]))
def test_formulas_mean_what_they_would_in_python(text):
    rates = {"SOFR": 0.0312, "CMS2Y": -0.0047, "CMS10Y": 0.0251}
    found = value_of(text, {name: Var(np.array([[rate]])) for name, rate in rates.items()})
    assert found.value.item() == pytest.approx(eval(text, dict(rates)), abs=1e-12)


@seeded
@given(formulas(["SOFR", "CMS2Y"]), formulas(["CMS2Y"]), st.sampled_from(["and", "or"]))
def test_the_derivative_of_a_random_formula_agrees_with_a_bump(coupon, barrier, word):
    text = f"({coupon}) * range(SOFR > {barrier} {word} -1% <= CMS2Y < 3%) + CMS2Y"
    point, direction = np.random.default_rng(0).normal(0.02, 0.02, (2, 2, 5, 7))

    def at(values):
        rates = {"SOFR": Var.input(values[0]), "CMS2Y": Var.input(values[1])}
        return value_of(text, rates, width=0.01), list(rates.values())

    result, inputs = at(point)
    slope = np.vdot(gradients([(result, 1.0)], inputs), direction)
    up, down = (at(point + h * direction)[0].value.sum() for h in (1e-7, -1e-7))
    assert slope == pytest.approx((up - down) / 2e-7, rel=1e-5, abs=1e-7)


@seeded
@given(formulas(["SOFR"], products=False))
def test_a_piecewise_linear_coupon_is_a_swap_and_caps(text):
    shape = as_piecewise_linear(parse_formula(text))
    for rate in np.linspace(-0.2, 0.2, 23):
        assert shape(rate) == pytest.approx(eval(text, {"SOFR": rate}), abs=1e-10)


@pytest.mark.parametrize(
    ("condition", "days"), [("SOFR < 4%", 1), ("SOFR <= 4%", 2), ("3% < SOFR <= 5%", 2)]
)
def test_a_fixing_on_the_barrier_follows_the_comparison(condition, days):
    rates = {"SOFR": Var(np.array([[0.03], [0.04], [0.05]]))}
    assert value_of(f"range({condition})", rates).value.item() == pytest.approx(days / 3)
