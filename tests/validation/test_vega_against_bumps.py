"""Each product's vega against moving the quotes, calibrating again and repricing."""

from functools import cache

import numpy as np
import pytest

from benchmarks.measured import assess
from tests.support.core import recalibrated, with_settings
from tests.support.products import cases, model_of, product

# In the quoted unit. A small bump shows the derivative. But a simulation learns its exercise anew
# for each price, and only a large bump stands out from the noise of that.
_SIZES = {"parallel": 0.5, "tilt": 0.5, "jagged": 0.02}


@cache
def bumped(index, engine, shape):
    """The move of each quote, and the models with that move up and down."""
    model = model_of(index, engine=engine)
    vols = model.vols
    slopes = [vols.expiries[i].tenor.years / vols.tenors[j].tenor.years for i, j, _ in vols.quoted]
    move = {
        "parallel": np.ones(len(slopes)),
        "tilt": np.tanh(np.log(slopes) / 2),
        "jagged": np.random.default_rng(1).choice([-1.0, 1.0], len(slopes)),
    }[shape]
    size = _SIZES[shape] * vols.vol_type.point
    return move, recalibrated(model, size * move), recalibrated(model, -size * move)


@pytest.mark.parametrize("engine", ["auto", "grid"])
@pytest.mark.parametrize(("name", "option", "index"), cases("cancel", "none"))
def test_unanchored_vega_is_the_response_to_a_bump(name, option, index, engine):
    terms, model = product(name, index, option), model_of(index, engine=engine)
    settings = with_settings(model, anchor=False)
    found = assess(model, terms, settings)
    learns = found.engine == "mc" and option != "none"
    for shape in ("parallel", "tilt" if learns else "jagged"):
        move, up, down = bumped(index, engine, shape)
        change = np.subtract(*(assess(m, terms, settings, risk=False).pv for m in (up, down)))
        expected = change / (2 * _SIZES[shape])
        noise = found.std_error / (2 * _SIZES[shape]) if learns else 1e-9
        allowed = 0.01 * found.vega.gross + noise
        assert found.vega.by_quote @ move == pytest.approx(expected, abs=allowed), shape


@pytest.mark.parametrize(("name", "option", "index"), cases("cancel", "none"))
def test_anchored_net_vega_is_the_response_to_a_parallel_bump(name, option, index):
    """Anchoring leaves out how the anchors' weights change with the market."""
    terms, model = product(name, index, option), model_of(index, engine="auto")
    # On 8,192 paths, a callable corridor's bump has a standard deviation of 2% of the gross.
    paths = 65536 if (name, option) == ("corridor", "cancel") else 8192
    settings, (_, up, down) = with_settings(model, paths=paths), bumped(index, "auto", "parallel")
    vega = assess(model, terms, settings).vega
    change = np.subtract(*(assess(m, terms, settings, risk=False).pv for m in (up, down)))
    assert vega.net == pytest.approx(
        change / (2 * _SIZES["parallel"]), abs=0.03 * vega.gross + 1e-9
    )
