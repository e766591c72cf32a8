"""What stands behind each kind of handle, and how an argument leads to it.

Finding the inputs is quick. Nothing is built until `build` is called, so a function reads all its
arguments first, and one that is half typed starts no calibration.
"""

from dataclasses import dataclass, replace

from zcr_xl.errors import ZcrError
from zcr_xl.excel.functions import handles
from zcr_xl.inputs.cells.cell_block import CellBlock, SourceRange, read_one
from zcr_xl.inputs.cells.cells import Cell, is_error, quoted
from zcr_xl.inputs.rates.table import RatesTable
from zcr_xl.inputs.setting_cells import StatedOptions, convention_from, settings_from
from zcr_xl.inputs.trades.table import Waiting, on_market, read_trades
from zcr_xl.market.cube import Cube, PairQuote
from zcr_xl.market.curves import Curves, build_curves
from zcr_xl.market.quotes import CapQuote, Fixing, VolMatrix
from zcr_xl.model.model import Model
from zcr_xl.numerics.watch import report
from zcr_xl.pricing.spread_quotes import calibrate_market
from zcr_xl.trades.term_sheet import BadTrade, TermSheet

_FUNCTION_BY_KIND = {"Curves": "ZcrCurves", "Model": "ZcrCalibrate", "Trades": "ZcrTrade"}


@dataclass(frozen=True)
class CurveInputs:
    options: StatedOptions  # all that were stated, because they pass on to the model
    rates: RatesTable
    fixings: handles.Packed[tuple[Fixing, ...]]  # they can be many, and are seldom needed
    notes: tuple[str, ...]


@dataclass(frozen=True)
class ModelInputs:
    curves: str  # their digest
    options: StatedOptions  # including those of the curves
    vols: VolMatrix
    vol_unit: str
    caps: tuple[CapQuote, ...]
    notes: tuple[str, ...]
    smile: Cube | None = None
    correlations: tuple[PairQuote, ...] = ()


@dataclass(frozen=True)
class TradeInputs:
    trades: tuple[TermSheet | BadTrade, ...]
    offsets: tuple[int, ...]  # how far each trade's row is below the first
    notes: tuple[str, ...]
    waiting: Waiting  # cells such as a currency, which are judged once the market is known


CURVES = handles.InputStore[CurveInputs]("Curves")
MODELS = handles.InputStore[ModelInputs]("Model")
TRADES = handles.InputStore[TradeInputs]("Trades")


@dataclass(frozen=True)
class LazyCurves:
    """The inputs behind a handle to curves, which are built only when they are asked for."""

    digest: str
    inputs: CurveInputs

    def build(self) -> Curves:
        options, inputs = self.inputs.options, self.inputs
        return handles.build_once(
            self.digest,
            lambda: build_curves(
                options["valuation_date"],
                convention_from(options),
                inputs.rates.quotes,
                inputs.fixings.unpack(),
            ),
        )


@dataclass(frozen=True)
class LazyModel:
    """The inputs behind a handle to a model, which is calibrated only when it is asked for."""

    digest: str
    inputs: ModelInputs
    curves: LazyCurves

    def build(self) -> Model:
        return handles.build_once(self.digest, self._calibrate)

    def _calibrate(self) -> Model:
        curves, inputs = self.curves.build(), self.inputs
        handles.make_room()
        report("Calibrating")
        quotes = inputs.vols, settings_from(inputs.options), inputs.caps
        return calibrate_market(curves, *quotes, inputs.smile, inputs.correlations)


def read_handle(name: str, cells: object, *kinds: str) -> tuple[str, str]:
    """The kind and digest of an argument that must be a handle, by default of any kind."""

    def read(cell: Cell) -> tuple[str, str]:
        handle = handles.parse(cell)
        if handle is None or (kinds and handle[0] not in kinds):
            found = f"a handle from {_FUNCTION_BY_KIND[handle[0]]}" if handle else "not a handle"
            wanted = _FUNCTION_BY_KIND[kinds[0]] if kinds else "ZcrCurves, ZcrCalibrate or ZcrTrade"
            raise ZcrError(f"{quoted(cell)} is {found}. Give the cell that holds {wanted}.")
        return handle

    return read_one(name, cells, read)


def find_curves(cells: object, name: str = "curves") -> LazyCurves:
    kind, digest = read_handle(name, cells, "Curves", "Model")
    digest = digest if kind == "Curves" else MODELS.get(digest).curves
    return LazyCurves(digest, CURVES.get(digest))


def find_model(cells: object, name: str = "model") -> LazyModel:
    _, digest = read_handle(name, cells, "Model")
    inputs = MODELS.get(digest)
    return LazyModel(digest, inputs, LazyCurves(inputs.curves, CURVES.get(inputs.curves)))


def find_trades(
    cells: object, curves: LazyCurves | None = None, options: StatedOptions | None = None
) -> TradeInputs:
    """The trades in a range of terms or of handles. It is refused if none of them can be read.

    Trades that are to be priced need `curves`, against which their other columns are judged.
    """
    ignored = (options or {}).get("ignore_columns", ())
    block, notes = CellBlock.of("Trades", cells), list[str]()
    if _holds_handles(block):
        found = _from_handles(block, SourceRange.of(cells).top)
    else:
        read = read_trades(block, notes, ignore_columns=ignored)
        found = TradeInputs(read.trades, read.offsets, tuple(notes), read.waiting)
    if curves:
        found = replace(found, trades=on_market(found.trades, found.waiting, curves.build, ignored))
    if not found.trades:
        raise ZcrError("Trades: none are given. Give a handle from ZcrTrade, or a range of terms.")
    bad = [trade for trade in found.trades if isinstance(trade, BadTrade)]
    if len(bad) == len(found.trades):
        raise ZcrError(bad[0].error)
    return found


def _holds_handles(block: CellBlock) -> bool:
    """Whether at least half the cells are handles. A table of terms may have some beside it."""
    are_handles = [bool(handles.parse(cell)) for _, _, cell in block.cells() if not is_error(cell)]
    return bool(are_handles) and 2 * sum(are_handles) >= len(are_handles)


def _from_handles(block: CellBlock, top: int) -> TradeInputs:
    """Join the trades of several handles. A cell that holds a refusal counts as one bad trade."""
    cells = [(row, column, _trades_in_cell(block, row, column)) for row, column, _ in block.cells()]
    if len(cells) == 1 and cells[0][0] == top:
        return cells[0][2]
    trades = tuple(trade for _, _, found in cells for trade in found.trades)
    one_per_row = len(trades) == len(block.rows)
    offsets = [row - top for row in block.rows] if one_per_row else range(len(trades))
    notes = dict.fromkeys(note for _, _, found in cells for note in found.notes)
    waiting = tuple(each for _, _, found in cells for each in found.waiting)
    return TradeInputs(trades, tuple(offsets), tuple(notes), waiting)


def _trades_in_cell(block: CellBlock, row: int, column: int) -> TradeInputs:
    try:
        _, digest = read_handle("Trades", block.get(row, column), "Trades")
    except ZcrError as error:
        message = str(block.error(row, column, str(error).removeprefix("Trades: ")))
        return TradeInputs((BadTrade(block.address(row, column), message),), (0,), (), ((),))
    return TRADES.get(digest)
