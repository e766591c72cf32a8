"""The model, trades and options that every valuation starts from."""

from dataclasses import dataclass
from functools import partial

from zcr_xl.numerics.watch import report
from zcr_xl.risk.batch import assess_book
from zcr_xl.risk.trade_results import BookResult
from zcr_xl.settings import Settings
from zcr_xl.tables.reader.setting_cells import Options, settings_from
from zcr_xl.worksheet import inherited_options as opts
from zcr_xl.worksheet.handle_inputs import FoundModel, TradeInputs, find_model, find_trades


@dataclass(frozen=True)
class Job:
    model: FoundModel
    trades: TradeInputs
    options: Options

    @classmethod
    def read(cls, model: object, trades: object, options: object, **own: opts.Reader) -> "Job":
        """Read and check the arguments. Nothing is calibrated or priced yet."""
        found = find_model(model)
        stated = opts.for_model(found, opts.read(options, **own))
        return cls(found, find_trades(trades, found.curves, stated), stated)

    @property
    def settings(self) -> Settings:
        return settings_from(self.options)

    def assess(self, **wanted: bool) -> BookResult:
        """`wanted` are the switches of `risk.trade.assess`."""
        model, trades, progress = self.model.build(), self.trades.trades, partial(report, "Pricing")
        progress()
        return assess_book(
            model, trades, self.settings, progress=progress, scheduler=None, **wanted
        )
