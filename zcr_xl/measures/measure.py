"""A measure is one thing that can be asked of a trade. Each fails alone."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Generic, TypeVar

from zcr_xl.errors import ZcrError, about
from zcr_xl.measures.results import Failure, Measured, Results, TradeResult
from zcr_xl.measures.table import Table, in_words
from zcr_xl.model.calibration.calibrate import in_force
from zcr_xl.model.model import Model
from zcr_xl.numerics.threads import single_blas_thread
from zcr_xl.pricing.cautions.caution import Caution
from zcr_xl.pricing.valuation import Valuation
from zcr_xl.settings import Settings
from zcr_xl.trades.resolve import per_unit
from zcr_xl.trades.term_sheet import TermSheet

Value = TypeVar("Value")


@dataclass(frozen=True, eq=False)
class Measure(Generic[Value]):
    """Its values are in money, from our side. Those of several trades add up by `sums.added`."""

    name: str  # its key in JSON, and in words the title of its page
    of: Callable[[Valuation], Value]
    table: Callable[[Results[Value]], Table]
    needs_gradient: bool = True
    cautions: Callable[[Valuation, Value], Iterable[Caution]] | None = None
    check: Callable[[Model], object] | None = None  # refuses a model that it cannot be asked of
    record: Callable[[Value], object] | None = None  # for JSON, unless that is the value itself

    @property
    def title(self) -> str:
        return in_words(self.name)


@single_blas_thread()
def assess(
    model: Model,
    terms: TermSheet,
    measures: Sequence[Measure[Any]],
    settings: Settings | None = None,
) -> TradeResult:
    """The measures share one valuation. The trade fails with the first; any other fails alone."""
    model, settings = in_force(model, settings)
    with about(f"Trade {terms.id}"):
        trade, size = per_unit(terms, model.curves)
        with_gradient = any(measure.needs_gradient for measure in measures)
        valuation = Valuation.of(model, trade, settings, size, with_gradient=with_gradient)
    first, *others = measures
    found: dict[str, Measured | Failure] = {first.name: _measured(terms, first, valuation)}
    for measure in others:
        found[measure.name] = or_failure(terms.id, partial(_measured, terms, measure, valuation))
    return TradeResult(terms.id, found, terms, trade)


def _measured(terms: TermSheet, measure: Measure[Any], valuation: Valuation) -> Measured:
    with about(f"Trade {terms.id}"):
        value = valuation.once(measure.of)
        return Measured.of(
            value, valuation, measure.cautions(valuation, value) if measure.cautions else ()
        )


def or_failure(name: str, work: Callable[[], Value]) -> Value | Failure:
    """The work's result, or why this trade has none."""
    try:
        return work()
    except ZcrError as error:
        return Failure(name, str(error))
    except Exception as error:  # a fault of ours with one trade must not lose the others
        return Failure(name, f"Trade {name}: internal error, {error!r}. Please report it.")
