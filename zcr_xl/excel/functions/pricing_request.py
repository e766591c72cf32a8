"""The model, trades and options that every valuation starts from."""

from dataclasses import dataclass
from functools import partial
from typing import Any

from zcr_xl.book.batch import assess_book
from zcr_xl.excel.functions.cell_rows import CellRows, summed_rows
from zcr_xl.excel.functions.handle_inputs import LazyModel, TradeInputs, find_model, find_trades
from zcr_xl.excel.functions.inherited_options import (
    OptionReader,
    options_for_model,
    read_function_options,
)
from zcr_xl.inputs.setting_cells import StatedOptions, settings_from
from zcr_xl.measures.measure import Measure
from zcr_xl.measures.results import BookResult
from zcr_xl.numerics.watch import report
from zcr_xl.settings import Settings


@dataclass(frozen=True)
class PricingRequest:
    """The checked arguments of a function that values trades."""

    model: LazyModel
    trades: TradeInputs
    options: StatedOptions

    @classmethod
    def read(
        cls, model: object, trades: object, options: object, **own_options: OptionReader
    ) -> "PricingRequest":
        """Read and check the arguments. Nothing is calibrated or priced yet."""
        found = find_model(model)
        stated = options_for_model(found, read_function_options(options, **own_options))
        return cls(found, find_trades(trades, found.curves, stated), stated)

    @property
    def settings(self) -> Settings:
        return settings_from(self.options)

    def assess(self, *measures: Measure[Any]) -> BookResult:
        """Calibrate if need be, and work out the price and these measures."""
        model, progress = self.model.build(), partial(report, "Pricing")
        progress()
        return assess_book(model, self.trades.trades, measures, self.settings, progress)

    def rows(self, measure: Measure[Any]) -> CellRows:
        """The measure's table. If no trade has it, the first failure is raised."""
        book = self.assess(measure)
        book.of(measure).check()
        return summed_rows(book.table(measure, self.options.get("totals", False)), book)
