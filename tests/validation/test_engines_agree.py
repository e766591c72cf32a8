"""With a flat sigma the lattice and the full model coincide, so two engines give one price."""

from dataclasses import replace

import pytest

from benchmarks.measured import assess
from tests.support.core import T
from tests.support.products import cases, model_of, product

# The lattice follows a period's path with a few fixed paths from each node, and has no standard
# error to show for it. These allow for that, in basis points of the notional.
_LATTICE, _LATTICE_RANGE = 0.2, 2.0


def assert_engines_agree(terms, index):
    simulated, lattice = (
        assess(model_of(index, factors=1, flat_sigma=0.01, engine=engine), terms)
        for engine in ("mc", "grid")
    )
    allowed = 4 * simulated.std_error + (_LATTICE_RANGE if "range" in terms.pay else _LATTICE)
    assert lattice.pv == pytest.approx(simulated.pv, abs=allowed)
    assert terms.option == "none" or abs(lattice.option_pv) > 10 * allowed
    odds = [[exercise.probability for exercise in r.exercises] for r in (lattice, simulated)]
    assert odds[0] == pytest.approx(odds[1], abs=0.03)


@pytest.mark.parametrize(("name", "option", "index"), cases("cancel", "none", "enter"))
def test_the_lattice_gives_the_simulated_price_and_odds_of_exercise(name, option, index):
    assert_engines_agree(product(name, index, option), index)


@pytest.mark.parametrize(
    "terms",
    [
        {"notice": 0},
        {"notice": 200},
        {"notice": 30, "receive_frequency": T("1M")},
        {"option_holder": "them"},
        {"notional": (4e3, 1e4, 0.0, 6e3)},
    ],
    ids=["no notice", "long notice", "notice of over a period", "their option", "uneven notionals"],
)
def test_further_terms_of_a_callable(terms):
    assert_engines_agree(replace(product("collar", "LIBOR3M", "cancel"), **terms), "LIBOR3M")
