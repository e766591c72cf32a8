"""The Caps table: flat cap vols, as further calibration instruments."""

from collections.abc import Sequence

from zcr_xl import limits
from zcr_xl.errors import ZcrError
from zcr_xl.inputs.cells import units
from zcr_xl.inputs.cells.cell_block import CellBlock, is_comment, is_data
from zcr_xl.inputs.cells.cells import is_error, key_of
from zcr_xl.inputs.cells.records import Fields, Records, find_records
from zcr_xl.inputs.cells.tenor_units import with_header_units
from zcr_xl.inputs.cells.times import is_tenor, read_label
from zcr_xl.inputs.cells.units import QuoteCell
from zcr_xl.inputs.vols.cap_strikes import find_strike_header, one_strike_each
from zcr_xl.inputs.vols.matrix import refuse_not_positive
from zcr_xl.inputs.vols.words import refuse_other_type
from zcr_xl.market.quotes import CapQuote, Label, RateQuote, VolType

_FIELDS = Fields(
    {
        "maturity": ("tenor", "term", "expiry"),
        "vol": (
            "vols",
            "volatility",
            "capvol",
            "flatvol",
            "normalvol",
            "atmvol",
            "mid",
            "blackvol",
            "lognormalvol",
            "impliedvol",
        ),
        "strike": ("strikes", "strikerate", "capstrike", "k"),
    },
    required=("maturity", "vol"),
)


def read_caps(
    cells: object,
    vol_type: VolType,
    vol_unit: str,
    rate_unit: str,
    curve_unit: str | None,
    notes: list[str],
    rates: Sequence[RateQuote] = (),
) -> tuple[CapQuote, ...]:
    """The quotes as decimals. `curve_unit` is the unit that the `rates` turned out to have."""
    block = with_header_units(CellBlock.of("Caps", cells))
    refuse_other_type(block, vol_type)
    if any(
        sum(map(is_tenor, row.values())) > 1 and not any(map(is_data, row.values()))
        for row in block.rows.values()
    ):
        block = block.transposed()  # the maturities ran across
    if header := find_strike_header(block):
        block = one_strike_each(block, header, vol_type, rates, notes)
    records = find_records(block, _FIELDS, notes)
    rows = _read_rows(records, notes)
    if len(rows) > limits.CAP_QUOTES:
        raise ZcrError(f"Caps: {len(rows)} are quoted. Give at most {limits.CAP_QUOTES}.")
    vols, strikes = [vol for _, vol, _ in rows], [strike for _, _, strike in rows if strike]
    refuse_not_positive(block, vols)
    vol_unit = units.header_unit(records.heading("vol")) or vol_unit
    vol_unit = units.find_unit(block, vols, units.vol_scale(vol_type), vol_unit, notes)
    heading = records.heading("strike")
    unit = units.find_rate_unit(block, strikes, heading, rate_unit, curve_unit, notes)
    keyed = [
        ((label.tenor, strike and strike.number.as_decimal(unit)), vol)
        for label, vol, strike in rows
    ]
    labels = {vol: label for label, vol, _ in rows}
    return tuple(
        CapQuote(labels[quote], vol, strike)
        for (_, strike), (quote, vol) in units.distinct(block, keyed, vol_unit).items()
    )


def _read_rows(
    records: Records, notes: list[str]
) -> list[tuple[Label, QuoteCell, QuoteCell | None]]:
    block, columns, rows = records.block, records.columns, []
    for number, row in records.rows.items():
        maturity = row.get(columns["maturity"])
        quoted = is_tenor(maturity) or is_error(maturity) or is_data(row.get(columns["vol"]))
        if is_comment(row) or not quoted:
            block.refuse_run_together(number, columns["maturity"])
            continue  # a remark
        block.refuse_overflow(records.header, number)
        label = block.read(number, columns["maturity"], read_label, "maturity")
        strike = None
        if "strike" in columns and key_of(row.get(columns["strike"])) != "atm":
            strike = units.read_quote(block, number, columns["strike"], f"{label} strike", notes)
        if vol := units.read_quote(block, number, columns["vol"], str(label), notes):
            rows.append((label, vol, strike))
    return rows
