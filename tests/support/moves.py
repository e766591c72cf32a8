"""Explain, scenarios and solving, for trades that must not fail."""

from zcr_xl.book.batch import assess_book, explain_book, solve_book
from zcr_xl.book.scenarios import run_scenarios, shift_pairs
from zcr_xl.measures.explain import explains
from zcr_xl.measures.solve import solved_terms


def explain(before, after, trades, settings=None):
    book = explain_book(before, after, trades, settings)
    assert not book.failures
    return explains(book).each


def scenarios(model, trades, rates, vols):
    book = assess_book(model, trades)
    assert not book.failures
    return run_scenarios(book, shift_pairs(rates, vols), model.settings)


def solve(model, terms, target=0.0, settings=None):
    return solved_terms(solve_book(model, [terms], target, settings)).required()
