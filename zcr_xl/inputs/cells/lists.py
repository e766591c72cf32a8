"""Lists that are written in one cell."""

import re

from zcr_xl import limits
from zcr_xl.errors import ZcrError
from zcr_xl.inputs.cells.cells import Cell, key_of, plain, quoted
from zcr_xl.inputs.cells.numbers import parse_number, read_count
from zcr_xl.inputs.cells.times import read_tenor
from zcr_xl.measures.hedge.straddles import HedgePoints as HedgePoints


def split_list(cell: Cell) -> list[Cell]:
    """The entries of a list that is written in one cell."""
    if not isinstance(cell, str):
        return [cell]
    text = plain(cell)
    entries = [entry.strip() for entry in re.split(";" if ";" in text else ",", text)]
    if len(entries) > limits.VOL_QUOTES:
        raise ZcrError(f"{len(entries):,} entries are given. Give at most {limits.VOL_QUOTES:,}.")
    return [entry for entry in entries if entry] or [cell]


def read_buckets(cell: Cell) -> HedgePoints:
    """A number of points, or pairs such as `1Yx10Y, 5Y x 5Y`. `all` gives no pairs."""
    if key_of(cell) == "all":
        return ()
    if parse_number(cell):
        if (count := read_count(cell)) < 1:
            raise ZcrError(f"{quoted(cell)} points hedge nothing. Give a number such as 6, or all.")
        return count
    buckets = []
    for entry in split_list(cell):
        text = plain(entry).lower()
        pair = re.split(r"[x*\u00d7]|into", text)
        if len(pair) == 1:  # 5y10y
            pair = re.split(r"(?<=[a-z]) ?(?=[0-9])", text)
        if len(pair) != 2:
            raise ZcrError(f"{quoted(entry)} is not a bucket. Write a list like 1Yx10Y, 5Yx5Y.")
        buckets.append((read_tenor(pair[0].strip()), read_tenor(pair[1].strip())))
    return tuple(dict.fromkeys(buckets))
