"""The dual upper bound, against the Ho-Lee price of the paper's Bermudan under a flat sigma."""

import numpy as np

from benchmarks.dual_bound import NestedSimulation
from tests.support.core import CURVES, ENTER, paper_model, with_settings
from zcr_xl.engines.monte_carlo.simulation import Simulation
from zcr_xl.engines.monte_carlo.sizes import STREAMS
from zcr_xl.trades.projection.projected import project_trade
from zcr_xl.trades.resolve import per_unit

HO_LEE = 772.351


def bounds(bias):
    """The policy's price and the gap with its standard error, if every gain is raised by `bias`."""
    model = paper_model(factors=1, flat_sigma=0.01)
    trade, size = per_unit(ENTER, CURVES)
    settings = with_settings(model, paths=16384)
    simulation = Simulation(
        model,
        project_trade(trade, CURVES, settings.range_days, closed_form=True),
        settings,
        risk=False,
    )
    simulation.policy._gain_tables[0, :-1] += bias
    price = size * np.mean([simulation.estimate(stream).option for stream in range(STREAMS)])
    gaps = size * NestedSimulation(simulation).gaps(600, 256, seed=0)
    return price, gaps.mean(), gaps.std() / np.sqrt(len(gaps))


def test_the_policy_gives_up_less_than_a_tenth_of_a_percent():
    price, gap, error = bounds(0.0)
    assert 0 <= gap < 0.001 * price - 3 * error


def test_the_bound_finds_what_a_hasty_policy_gives_up():
    price, gap, error = bounds(0.005)
    assert price < 0.995 * HO_LEE
    assert HO_LEE - 3 * error < price + gap < HO_LEE + 2 * (HO_LEE - price)
